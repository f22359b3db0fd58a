-- Ids that stand for many homes: by their look, unless the next number is a home too, or by having
-- more sales than one home could.
WITH busy AS (
    SELECT market, property_id
    FROM parcel_sales
    WHERE hash(property_id) IN (SELECT id_hash FROM new_repeated_ids WHERE sales >= 8)
        AND property_id IS NOT NULL AND problem IS NULL AND price > $nominal_price
    GROUP BY ALL
    HAVING count(*) >= 8
),
too_busy AS (
    SELECT market, property_id
    FROM parcel_sales
    SEMI JOIN busy USING (market, property_id)
    WHERE problem IS NULL AND price > $nominal_price
    GROUP BY ALL
    HAVING count(DISTINCT (sale_date, price)) >= 8
        AND count(DISTINCT price) > 6 + years_between(min(sale_date), max(sale_date)) * 0.75
),
suspects AS (
    SELECT DISTINCT
        market, property_id,
        CASE right(property_id, 1)
            WHEN '0' THEN property_id[:-2] || '1'
            WHEN '1' THEN property_id[:-2] || '2'
            WHEN '9' THEN property_id[:-2] || '8'
        END AS next_id
    FROM parcel_sales
    WHERE property_id IS NOT NULL
        AND CASE WHEN NOT has_a_middle_digit(property_id) THEN looks_like_placeholder(property_id) END
)
FROM too_busy
UNION
SELECT market, property_id
FROM suspects
WHERE NOT EXISTS (
    FROM parcel_sales AS home
    WHERE home.market = suspects.market AND without_zeros(home.property_id) = without_zeros(next_id)
)
