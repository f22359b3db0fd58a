-- What a dollar of each month is worth in the year nearest to $dollar_year that the CPI covers.
WITH national AS (SELECT 'US' AS area, date, value FROM raw_cpi),
cpi AS (FROM by_month('national')),
base AS (
    SELECT year(month) AS dollar_year, avg(value ORDER BY month) AS level
    FROM cpi
    GROUP BY 1
    ORDER BY abs(year(month) - $dollar_year), 1
    LIMIT 1
)
SELECT month, level / value AS to_real, dollar_year FROM cpi, base
