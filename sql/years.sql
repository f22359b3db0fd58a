-- The year partitions: the span that all of the affordability index's inputs cover.
WITH spans AS (
    SELECT min(date) AS first_date, max(date) AS last_date FROM raw_house_price_indexes
    UNION ALL SELECT min(date), max(date) FROM raw_mortgage_rates
    UNION ALL SELECT min(date), max(date) FROM raw_family_incomes
    UNION ALL SELECT min(date), max(date) FROM raw_expectations
)
SELECT unnest(generate_series(year(max(first_date)), year(min(last_date))))::VARCHAR AS partition
FROM spans
