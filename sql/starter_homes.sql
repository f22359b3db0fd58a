-- The lowest tier's middle price in the last year of its index, carried back by that index.
WITH lowest AS (
    SELECT market AS area, period AS date, level AS value FROM tier_index WHERE tier = 1 AND level > 0
),
quarterly AS (FROM by_quarter('lowest')),
anchors AS (
    SELECT area, year(period) AS year, avg(value ORDER BY period) AS level
    FROM quarterly
    GROUP BY area, year(period)
    QUALIFY year(period) = max(year(period)) OVER (PARTITION BY area)
),
prices AS (
    SELECT area, quantile_cont(price, $quantile) / any_value(level) AS price_per_point
    FROM sales
    JOIN anchors ON area = market AND year = year(sale_date)
    GROUP BY area
)
SELECT area, period, year(period) AS year, value * price_per_point AS home_value
FROM quarterly
JOIN prices USING (area)
