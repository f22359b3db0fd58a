-- Each area's inputs in each quarter of $years, and which of them are missing.
WITH national_rates AS (SELECT 'US' AS area, date, value FROM raw_mortgage_rates),
monthly AS (
    SELECT 'hpi' AS series, * FROM by_month('raw_house_price_indexes')
    UNION ALL SELECT 'rate', * FROM by_month('national_rates')
    UNION ALL SELECT 'income', * FROM by_month('raw_family_incomes')
    UNION ALL SELECT 'growth', * FROM by_month('raw_expectations')
),
quarterly AS (
    SELECT
        series,
        area,
        date_trunc('quarter', month)::DATE AS period,
        avg(value ORDER BY month) AS value,
        count(*) AS months
    FROM monthly
    GROUP BY ALL
),
quarters AS (
    SELECT areas.*, year, make_date(year, month, 1) AS period
    FROM areas, unnest($years) AS years(year), unnest([1, 4, 7, 10]) AS months(month)
)
SELECT
    quarters.area, quarters.period, year, state, property_tax_rate,
    quarters.home_value * hpi.value / base.value AS home_value,
    income.value AS family_income,
    rate.value AS mortgage_rate,
    coalesce(own_growth.value, us_growth.value) AS expected_growth,
    coalesce(own_growth.area, us_growth.area) AS expectations_area,
    least(hpi.months, income.months, rate.months, coalesce(own_growth.months, us_growth.months), 3)
        < 3 AS partial_quarter,
    CASE
        WHEN base.value IS NULL THEN 'no house price index at value_date'
        WHEN hpi.value IS NULL THEN 'no house price index'
        WHEN income.value IS NULL THEN 'no family income'
        WHEN rate.value IS NULL THEN 'no mortgage rate'
        WHEN expected_growth IS NULL THEN 'no expectations'
        ELSE 'ok'
    END AS status
FROM quarters
LEFT JOIN quarterly AS base
    ON (base.series, base.area) = ('hpi', quarters.area)
    AND base.period = date_trunc('quarter', value_date)
LEFT JOIN quarterly AS hpi
    ON (hpi.series, hpi.area, hpi.period) = ('hpi', quarters.area, quarters.period)
LEFT JOIN quarterly AS income
    ON (income.series, income.area, income.period) = ('income', quarters.area, quarters.period)
LEFT JOIN quarterly AS rate ON (rate.series, rate.period) = ('rate', quarters.period)
LEFT JOIN quarterly AS own_growth
    ON (own_growth.series, own_growth.area, own_growth.period)
        = ('growth', quarters.area, quarters.period)
LEFT JOIN quarterly AS us_growth
    ON (us_growth.series, us_growth.area, us_growth.period) = ('growth', 'US', quarters.period)
