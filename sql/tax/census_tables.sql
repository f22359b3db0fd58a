-- Whether each of an area's tables can be used, and which is the finest for its topic.
WITH summed AS (
    SELECT
        survey_year, area, topic, source,
        count(*) FILTER (category IS DISTINCT FROM 'total') AS cells,
        exact_sum(if(category IS DISTINCT FROM 'total', value, NULL)) AS amount,
        max(value) FILTER (category = 'total') AS total,
        coalesce(abs(amount - total) <= 0.01 * total, true)
            AND (min(value) >= 0 OR topic IN ('latitude', 'longitude')) AS adds_up
    FROM new_census_cells
    GROUP BY survey_year, area, topic, source
),
judged AS (
    SELECT *, adds_up AND (amount <> 0 OR topic IN ('tenure', 'property_tax_rate')) AS usable
    FROM summed
)
SELECT
    *,
    usable AND row_number() OVER (
        PARTITION BY survey_year, area, topic ORDER BY usable DESC NULLS LAST, cells DESC, source
    ) = 1 AS chosen
FROM judged
