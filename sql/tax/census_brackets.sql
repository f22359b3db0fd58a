-- The brackets of one topic for each kept area, from the area that stands in for it.
WITH kept AS (
    SELECT
        row_number() OVER (ORDER BY survey_year, area) - 1 AS place,
        survey_year,
        if($topic = 'home_value', home_value_from, income_from) AS area
    FROM new_census_areas
    WHERE reason IS NULL
)
SELECT place, lower, value
FROM kept JOIN used_census_cells USING (survey_year, area)
WHERE topic = $topic
ORDER BY place, lower
