-- A garage's or a cellar's own row, in a deed whose one other row is a home.
WITH deeded AS NOT MATERIALIZED (
    SELECT
        market, deed_id, sale_date, price, property_id, source_file, source_row,
        coalesce(square_feet, 0) AS size
    FROM located_sales
    WHERE problem IS NULL AND regexp_matches(deed_id, '[1-9A-Za-z]')
),
parts AS (
    SELECT *, size < least(300, max(size) OVER deed / 2) AS is_annex
    FROM deeded
    SEMI JOIN (FROM deeded WHERE size < 300) USING (market, deed_id, sale_date, price)
    WINDOW deed AS (PARTITION BY market, deed_id, sale_date, price)
),
homes_with_annexes AS (
    SELECT market, deed_id, sale_date, price, count(DISTINCT property_id) <= 1 AS one_parcel
    FROM parts
    GROUP BY ALL
    HAVING bool_or(is_annex) AND count_if(NOT is_annex) = 1
),
-- A parcel of its own with no floor area may be a second lot, unless such deeds are the custom.
customary AS (
    SELECT market
    FROM (SELECT market, count(*) AS with_annexes FROM homes_with_annexes GROUP BY market)
    JOIN (SELECT market, count(DISTINCT deed_id) AS deeds FROM deeded GROUP BY market) USING (market)
    WHERE with_annexes >= greatest(5, deeds / 5)
)
SELECT source_file, source_row, 'annex' AS finding
FROM parts
JOIN homes_with_annexes USING (market, deed_id, sale_date, price)
WHERE is_annex AND (one_parcel OR market IN (FROM customary))
