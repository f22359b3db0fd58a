SELECT census_level(area) AS level
FROM new_census_tables
WHERE chosen AND topic IN ('tenure', 'home_value') AND level <> 'nation'
ORDER BY length(area) DESC
LIMIT 1
