-- The pairs of buyers that have an instrument, with what stratifies them.
SELECT
    pairs.market, pairs.property_id, first_date, second_date,
    log_income_change, years, log_price_change, hpi_ratio, elasticity, gentrified
FROM income_pairs AS pairs
JOIN hpi_instruments USING (market, property_id, first_date)
LEFT JOIN market_supply USING (market)
LEFT JOIN gentrification USING (tract)
WHERE sample = 'buyers' AND hpi_ratio IS NOT NULL
