-- From the first year of any price index, income or survey to the quarter after the last year.
WITH dates AS (
    SELECT date FROM raw_house_price_indexes
    UNION ALL SELECT date FROM raw_family_incomes
    UNION ALL SELECT make_date(survey_year, 1, 1) FROM home_values
)
SELECT make_date(year(min(date)), 1, 1), make_date(year(max(date)) + 1, 1, 1) FROM dates
