-- Names that are neither ours nor cells of some other table of the Census Bureau's.
SELECT variable
FROM (SELECT DISTINCT variable FROM raw_census)
WHERE census_variable(variable) NOT IN (SELECT variable FROM census_variables)
    AND NOT regexp_matches(census_variable(variable), '^(b|dp)\d')
ORDER BY variable
LIMIT 5
