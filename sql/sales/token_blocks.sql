-- Sales at under a tenth of the year's usual price that come as a block: five with one date and
-- price, or most of a day's sales, or a tenth of the year's at one price.
WITH priced AS NOT MATERIALIZED (
    SELECT market, year(sale_date) AS year, sale_date, price, source_file, source_row
    FROM located_sales
    WHERE problem IS NULL AND price > $nominal_price
),
years AS (
    SELECT market, year, count(*) AS year_sales, sum(price::HUGEINT) / count(*) AS mean_price
    FROM priced
    GROUP BY ALL
),
-- A mean is far quicker than a median, and leaves few years that need one.
suspect_years AS (
    SELECT market, year, year_sales
    FROM priced JOIN years USING (market, year)
    WHERE price < mean_price / 6
    GROUP BY ALL
    HAVING count(*) >= 5
),
in_suspect_years AS (FROM priced JOIN suspect_years USING (market, year)),
usual AS (
    SELECT market, year, median(price) AS usual_price
    FROM (SELECT DISTINCT market, year, sale_date, price FROM in_suspect_years)
    GROUP BY ALL
),
days AS (SELECT market, sale_date, count(*) AS day_sales FROM in_suspect_years GROUP BY ALL)
SELECT source_file, source_row, 'token_block' AS finding
FROM in_suspect_years
JOIN usual USING (market, year)
JOIN days USING (market, sale_date)
WHERE price < usual_price / 10
QUALIFY count(*) OVER (PARTITION BY market, sale_date, price) >= 5
    OR count(*) OVER (PARTITION BY market, sale_date) >= greatest(5, day_sales / 2)
    OR count(*) OVER (PARTITION BY market, year, price) >= greatest(5, year_sales / 10)
