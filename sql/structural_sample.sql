-- The pairs of buyers that have an instrument.
SELECT market, property_id, first_date, log_income_change, years, log_price_change, hpi_ratio
FROM income_pairs
JOIN hpi_instruments USING (market, property_id, first_date)
WHERE sample = 'buyers' AND hpi_ratio IS NOT NULL
