-- The areas at $level in the years that have home values, counted apart from those that are judged.
SELECT DISTINCT coalesce(survey_year, $default_year) AS year, census_code(area) AS code
FROM raw_census
WHERE census_level(code) = $level
    AND year IN (SELECT survey_year FROM new_census_tables WHERE chosen AND topic = 'home_value')
