-- The households of $year, with a code for each place.
SELECT *, dense_rank() OVER (ORDER BY state, puma, market) AS place
FROM raw_microdata
WHERE survey_year = $year AND weight > 0
