-- The microdata's households, with what keeps each out of the model of households.
SELECT
    *,
    CASE
        WHEN (weight > 0) IS NOT true THEN 'no_weight'
        WHEN income IS NULL THEN 'missing_income'
        WHEN (tenure <> 'owner' OR home_value > 0) IS NOT true THEN 'missing_home_value'
    END AS reason
FROM raw_microdata
