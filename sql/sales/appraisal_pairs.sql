SELECT
    property_id,
    market,
    lag(appraisal_date) OVER home AS first_date,
    appraisal_date AS second_date,
    lag(condition) OVER home AS first_condition,
    condition AS second_condition
FROM appraisals
WINDOW home AS (PARTITION BY market, property_id ORDER BY appraisal_date)
QUALIFY first_date IS NOT NULL
