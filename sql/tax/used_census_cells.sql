-- The brackets of the tables that were chosen.
FROM new_census_cells
SEMI JOIN (FROM new_census_tables WHERE chosen) USING (survey_year, area, topic, source)
WHERE category IS NULL
