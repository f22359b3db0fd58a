-- Outcomes by area and quarter. Counts by county are added up to their metros; rates are not.
WITH from_counties AS (
    SELECT outcome.name, market AS area, date, sum(value ORDER BY county) AS value
    FROM raw_outcomes AS outcome
    JOIN raw_metro_definitions ON county = area
    WHERE NOT list_contains($pooled::VARCHAR[], outcome.name)
    GROUP BY ALL
),
gathered AS (
    SELECT name, area, date, value FROM raw_outcomes
    UNION ALL
    FROM from_counties ANTI JOIN raw_outcomes USING (name, area)
),
keyed AS (SELECT {'name': name, 'code': area} AS area, date, value FROM gathered),
spacing AS (SELECT area, count(DISTINCT month(date)) = 1 AS yearly FROM keyed GROUP BY area)
SELECT series.area.name AS name, series.area.code AS area, period, value AS outcome, yearly
FROM by_quarter('keyed') AS series
JOIN spacing ON spacing.area = series.area
