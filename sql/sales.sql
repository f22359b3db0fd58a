-- Every raw sale, with the first rule that it breaks.
WITH
-- A placeholder id such as 0:0 stands for many deeds, so there the price must match as well.
deeds AS NOT MATERIALIZED (
    SELECT *, if(regexp_matches(deed_id, '[1-9A-Za-z]'), 0, price) AS deed_price
    FROM located_sales
),
multi_parcel_deeds AS (
    SELECT market, deed_id, sale_date, deed_price, true AS multi_parcel
    FROM deeds
    WHERE deed_id IS NOT NULL
    GROUP BY ALL
    HAVING min(property_id) <> max(property_id)
        -- With no ids, a deed's rows in one file are taken for different parcels.
        OR count(property_id) = 0 AND min(source_file) = max(source_file) AND count(*) > 1
),
-- Sorting is slow, and only a home's sales in one month can be copies of each other.
crowded_months AS (
    SELECT hash(market, property_id, date_trunc('month', sale_date)) AS home_month
    FROM located_sales
    WHERE property_id IS NOT NULL
    GROUP BY ALL
    HAVING count(*) > 1
),
judged_alone AS NOT MATERIALIZED (
    SELECT
        deeds.*,
        if(property_id IS NULL, NULL, hash(market, property_id, date_trunc('month', sale_date)))
            AS home_month,
        coalesce(problem, date_problem(sale_date, $earliest_date, $latest_date), CASE
            WHEN market IS NULL THEN 'no_market'
            WHEN price <= $nominal_price THEN 'nominal_price'
            WHEN multi_parcel THEN 'multi_parcel'
            WHEN year(sale_date) < year_built THEN 'before_construction'
        END) AS own_reason
    FROM deeds
    LEFT JOIN multi_parcel_deeds USING (market, deed_id, sale_date, deed_price)
),
-- Exports overlap, and one may give only the month of a sale that another dates to the day.
judged_across_files AS (
    SELECT * REPLACE (
        coalesce(own_reason, if(first(source_file) OVER copies <> source_file, 'duplicate', NULL))
            AS own_reason
    )
    FROM judged_alone
    SEMI JOIN crowded_months USING (home_month)
    WINDOW copies AS (
        PARTITION BY market, property_id, date_trunc('month', sale_date), price, own_reason
        ORDER BY sale_date DESC, source_file
    )
)
SELECT *, own_reason AS reason FROM judged_alone ANTI JOIN crowded_months USING (home_month)
UNION ALL
SELECT
    *,
    CASE
        WHEN own_reason IS NOT NULL THEN own_reason
        WHEN $drop_same_month AND count(*) OVER same_month > 1 THEN 'same_month'
        WHEN min(price) OVER same_day <> max(price) OVER same_day THEN 'conflicting_prices'
        WHEN row_number() OVER (same_day ORDER BY source_file, source_row) > 1 THEN 'duplicate'
    END AS reason
FROM judged_across_files
WINDOW
    same_day AS (PARTITION BY market, property_id, sale_date, own_reason),
    same_month AS (PARTITION BY market, property_id, date_trunc('month', sale_date), own_reason)
