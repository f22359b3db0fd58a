-- The first table whose cells fail to add up in most areas.
SELECT source, topic, survey_year
FROM new_census_tables
WHERE amount <> 0
GROUP BY ALL
HAVING avg(adds_up::INTEGER) < 0.5
ORDER BY ALL
LIMIT 1
