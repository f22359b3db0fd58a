-- Every pair of consecutive sales, with the price index's rule that it breaks. The default screen
-- needs a fitted index, so it follows in Python.
WITH consecutive AS (
    SELECT
        property_id,
        market,
        lag(sale_date) OVER home AS first_date,
        sale_date AS second_date,
        lag(price) OVER home AS first_price,
        price AS second_price,
        coalesce(foreclosure OR lag(foreclosure) OVER home, false) AS has_foreclosure,
        $exclude_foreclosures AND has_foreclosure AS foreclosed,
        source_file,
        source_row
    FROM sales
    WHERE property_id IS NOT NULL AND hash(market, property_id) IN (FROM resold_homes('sales'))
    WINDOW home AS (PARTITION BY market, property_id ORDER BY sale_date)
    QUALIFY first_date IS NOT NULL
),
measured AS (
    SELECT
        *,
        years_between(first_date, second_date) AS years,
        ln(second_price / first_price) / years AS annual_growth,
        date_diff('month', first_date, second_date) < $min_holding_months AS short_hold
    FROM consecutive
),
limits AS (
    SELECT
        market,
        quantile_cont(annual_growth, $trim_low) AS lowest,
        quantile_cont(annual_growth, $trim_high) AS highest
    FROM measured
    WHERE NOT short_hold AND NOT foreclosed
    GROUP BY market
)
SELECT
    measured.*,
    CASE
        WHEN foreclosed THEN 'foreclosure'
        WHEN short_hold THEN 'short_hold'
        WHEN annual_growth NOT BETWEEN lowest AND highest THEN 'trimmed_growth'
    END AS reason
FROM measured
LEFT JOIN limits USING (market)
