-- The lowest tier's middle price in the last year of its index, carried back by that index.
-- Where a market has no tiers that can be quoted, its headline index carries the price.
WITH lowest AS (
    SELECT market AS area, period AS date, level AS value
    FROM quoted_tiers
    WHERE tier = 1 AND level > 0
    UNION ALL
    SELECT market, period, level
    FROM price_index
    JOIN index_verdict USING (market, estimator)
    ANTI JOIN quoted_tiers USING (market)
    WHERE headline AND level > 0 AND period <= last_period
),
quarterly AS (FROM by_quarter('lowest')),
anchors AS (
    SELECT area, year(period) AS year, avg(value ORDER BY period) AS level
    FROM quarterly
    GROUP BY area, year(period)
    QUALIFY year(period) = max(year(period)) OVER (PARTITION BY area)
),
prices AS (
    SELECT area, quantile_cont(price, 0.5 / $tiers) / any_value(level) AS price_per_point
    FROM sales
    JOIN anchors ON area = market AND year = year(sale_date)
    GROUP BY area
)
SELECT
    area, period, year(period) AS year, value * price_per_point AS home_value,
    coalesce(basis, 'all_homes') AS basis,
    CASE
        WHEN basis = 'referee'
            THEN 'The referee contradicts the corrected tiers, so the starter home follows its lowest tier.'
        WHEN basis IS NULL
            THEN 'The price tiers are unusable, so the starter home follows the index of all homes.'
        WHEN verdict = 'doubtful' THEN 'The starter home follows price tiers that are doubtful.'
    END AS caveat
FROM quarterly
JOIN prices USING (area)
LEFT JOIN tier_verdict ON market = area
