-- Owners' ages go under the area's year, whichever year they were borrowed from.
WITH used AS (
    SELECT DISTINCT survey_year, age_from AS area, age_year
    FROM new_census_areas
    WHERE reason IS NULL
)
SELECT
    used.survey_year, area, lower AS age,
    value / sum(value) OVER (PARTITION BY used.survey_year, area) AS share
FROM used JOIN used_census_cells AS cells USING (area)
WHERE topic = 'owner_age' AND cells.survey_year = age_year
