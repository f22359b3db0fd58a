-- The year partitions: the span that all of the affordability index's inputs cover, with incomes
-- and expectations carried forward. A yearly expectation lasts to its year's end.
WITH expected AS (
    SELECT date FROM raw_expectations WHERE $source = 'survey'
    UNION ALL SELECT date FROM raw_alternative_expectations WHERE name = $source
),
spans AS (
    SELECT min(date) AS first_date, max(date) AS last_date FROM raw_house_price_indexes
    UNION ALL SELECT min(date), max(date) FROM raw_mortgage_rates
    UNION ALL SELECT min(date), max(date) + to_years($income_years) FROM raw_family_incomes
    UNION ALL
    SELECT
        if($backcast AND year(min(date)) <= 2007 AND year(max(date)) >= 2012,
           least(min(date), DATE '2003-01-01'), min(date)),
        if(count(DISTINCT month(date)) = 1, make_date(year(max(date)), 12, 1), max(date))
            + to_months(3 * $expectation_quarters)
    FROM expected
)
SELECT unnest(generate_series(year(max(first_date)), year(min(last_date))))::VARCHAR AS partition
FROM spans
