-- HAI from a published median price, else the study's sales, else the constant-quality home.
WITH sold AS (
    SELECT
        area, period,
        count(*) AS sales,
        median(price) AS median_price,
        100 * count(*) FILTER (price <= hoi_price) / count(hoi_price) AS hoi
    FROM homes
    JOIN sales ON market = area AND date_trunc('quarter', sale_date) = period
    GROUP BY ALL
    HAVING count(*) >= $min_sales AND count(hoi_price) > 0
),
indexes AS (
    SELECT
        dhai.*, hoi, coalesce(sales, 0) AS sales,
        -- One source for all of an area's quarters, so that the series has no break.
        CASE
            WHEN count(published.value) OVER own > 0 THEN 'median_prices'
            WHEN count(median_price) OVER own > 0 THEN 'sales'
            ELSE 'constant_quality'
        END AS hai_price_from,
        100 * hai_price / CASE hai_price_from
            WHEN 'median_prices' THEN published.value
            WHEN 'sales' THEN median_price
            ELSE homes.home_value
        END AS hai
    FROM dhai
    JOIN homes USING (area, period)
    LEFT JOIN sold USING (area, period)
    LEFT JOIN by_quarter('raw_median_prices') AS published USING (area, period)
    WINDOW own AS (PARTITION BY area)
),
-- Unless it is set, the base is the first year in which the area has most of the three.
bases AS (
    SELECT area, year AS base_year, avg(dhai ORDER BY period) AS base_dhai,
           avg(hai ORDER BY period) AS base_hai, avg(hoi ORDER BY period) AS base_hoi
    FROM indexes
    WHERE year = coalesce($base_year, year)
    GROUP BY area, year
    QUALIFY row_number() OVER (
        PARTITION BY area ORDER BY sign(count(dhai)) + sign(count(hai)) + sign(count(hoi)) DESC, year
    ) = 1
)
SELECT
    *,
    100 * dhai / base_dhai AS dhai_rebased,
    100 * hai / base_hai AS hai_rebased,
    100 * hoi / nullif(base_hoi, 0) AS hoi_rebased
FROM indexes
LEFT JOIN bases USING (area)
