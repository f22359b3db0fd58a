-- The areas that the microdata value, without micropolitan ones.
SELECT *, home_value / median_value AS over_median
FROM home_values
WHERE area NOT IN (SELECT market FROM raw_metro_definitions WHERE area_type ILIKE 'micro%')
