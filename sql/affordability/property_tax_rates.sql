-- Property tax over home value in each state, and in each metro whose counties [[census]] has.
WITH cells AS (
    SELECT census_code(area) AS area, census_variable(variable) AS variable, survey_year, value
    FROM raw_census
    WHERE regexp_matches(variable, '(?i)^(b25090|b25082|real_estate_taxes|aggregate_value)')
),
amounts AS (
    SELECT
        area,
        max(value) FILTER (variable IN ('b25090_001', 'real_estate_taxes')) AS taxes,
        max(value) FILTER (variable IN ('b25082_001', 'aggregate_value')) AS homes
    FROM cells
    GROUP BY area, survey_year
    HAVING taxes >= 0 AND homes > 0
    QUALIFY row_number() OVER (PARTITION BY area ORDER BY survey_year DESC) = 1
)
SELECT area, taxes / homes FROM amounts WHERE census_level(area) = 'state'
UNION ALL
SELECT market, sum(taxes ORDER BY county) / sum(homes ORDER BY county)
FROM amounts
JOIN raw_metro_definitions ON county = area
GROUP BY market
