-- Prices and incomes grow over the span of a market's pairs; population over all that is given.
WITH spans AS (
    SELECT market, min(first_date) AS first_date, max(second_date) AS last_date
    FROM income_pairs
    WHERE sample = 'buyers'
    GROUP BY market
),
dated AS (
    SELECT 'price_growth' AS driver, area, date, value FROM raw_house_price_indexes
    UNION ALL
    SELECT 'real_income_growth', area, date, value * to_real
    FROM raw_family_incomes
    JOIN new_deflator ON month = date_trunc('month', date)
),
series AS (
    SELECT driver, market, date, value
    FROM dated
    JOIN spans ON market = area AND date BETWEEN date_trunc('year', first_date) AND last_date
    UNION ALL
    SELECT 'population_growth', area, date, value FROM raw_populations
),
drivers AS (
    SELECT
        driver,
        market,
        ln(arg_max(value, date) / arg_min(value, date))
            / nullif(years_between(min(date), max(date)), 0) AS value
    FROM series
    GROUP BY ALL
    UNION ALL SELECT 'supply_elasticity', market, elasticity FROM market_supply
    UNION ALL SELECT 'regulation', market, regulation FROM market_supply
    UNION ALL SELECT 'remodeled_share', market, avg(remodeled::INTEGER) FROM appraisals GROUP BY ALL
)
SELECT driver, market, value, rate
FROM drivers
JOIN filtering_rates USING (market)
WHERE specification = 'baseline' AND market <> 'all' AND value IS NOT NULL AND rate IS NOT NULL
