-- The mortgage rate by month.
WITH national AS (SELECT 'US' AS area, date, value FROM raw_mortgage_rates)
SELECT month, value AS rate FROM by_month('national')
