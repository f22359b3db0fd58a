-- The area within which each tract's sales and loans are compared. A tract with ten sales and no
-- loan has been redrawn. A split tract keeps its first four digits, so it is compared with the
-- tracts that share them and have no sale of their own.
WITH covered AS (SELECT DISTINCT activity_year AS year, tract::BIGINT // 1000000 AS county FROM hmda_loans),
sold AS (
    SELECT hmda_vintage(sale.year) AS vintage, tract, count(*) AS sales
    FROM new_sales_to_match AS sale
    SEMI JOIN covered ON covered.year = sale.year AND county = tract // 1000000
    WHERE NOT is_cash
    GROUP BY ALL
),
lent AS (
    SELECT hmda_vintage(activity_year) AS vintage, tract::BIGINT AS tract, count(*) AS loans
    FROM hmda_loans
    GROUP BY ALL
),
areas AS (
    SELECT
        vintage, tract, loans,
        if(sales IS NULL OR loans IS NULL AND sales >= 10, -(tract // 100), tract) AS area
    FROM sold
    FULL JOIN lent USING (vintage, tract)
)
SELECT vintage, tract, area FROM areas QUALIFY count(loans) OVER (PARTITION BY vintage, area) > 0
