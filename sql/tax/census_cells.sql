-- Each area's count in each bracket or category of each table. A copy in another file counts once.
WITH distinct_cells AS (
    SELECT
        coalesce(survey_year, $default_year) AS survey_year,
        census_code(area) AS area,
        census_variable(variable) AS variable,
        lower,
        min(value) AS value,
        min(value) < max(value) AS conflicting
    FROM raw_census
    GROUP BY ALL
)
SELECT
    survey_year, area, topic, source, category,
    coalesce(edge, lower) AS lower,
    exact_sum(sign * value) AS value,
    bool_or(conflicting) AS conflicting
FROM distinct_cells
JOIN census_variables USING (variable)
GROUP BY ALL
