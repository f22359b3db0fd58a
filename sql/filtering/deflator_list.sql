-- The deflator as one list, from its first month to its last. A month that it lacks is NULL.
WITH months AS (
    SELECT unnest(generate_series(min(month), max(month), INTERVAL 1 MONTH))::DATE AS month
    FROM new_deflator
)
SELECT min(month) AS first_month, list(to_real ORDER BY month) AS to_real, max(dollar_year) AS dollar_year
FROM months
LEFT JOIN new_deflator USING (month)
