-- Where no deed tells: four or more rows with one date and one price, three times the usual or more.
WITH undeeded AS NOT MATERIALIZED (
    SELECT market, sale_date, price FROM kept_sales WHERE deed_id IS NULL AND price > 1000
),
-- Counting by a hash first is several times quicker, and leaves few rows to count exactly.
likely AS (SELECT hash(market, sale_date, price) FROM undeeded GROUP BY ALL HAVING count(*) >= 4),
shared AS (
    SELECT *, count(*) AS parcels
    FROM undeeded
    WHERE hash(market, sale_date, price) IN (FROM likely)
    GROUP BY ALL
    HAVING parcels >= 4
),
usual AS (
    SELECT market, year(sale_date) AS year, median(price) AS usual_price
    FROM (SELECT DISTINCT * FROM undeeded SEMI JOIN shared USING (market))
    GROUP BY ALL
)
SELECT sale_date, price, parcels
FROM shared
JOIN usual ON usual.market = shared.market AND year = year(sale_date)
WHERE price >= 3 * usual_price
ORDER BY parcels DESC, sale_date, price
