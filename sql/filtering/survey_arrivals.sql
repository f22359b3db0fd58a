-- Every survey row, with the reason that it is not a recent arrival with a known income.
-- With no move-in year, a household has arrived if its dwelling was vacant at the wave before.
WITH yearly_deflator AS (
    SELECT year(month) AS survey_year, dollar_year, 1 / avg(1 / to_real ORDER BY month) AS to_real
    FROM new_deflator
    GROUP BY ALL
),
waves AS (
    SELECT survey_year, lead(survey_year) OVER (ORDER BY survey_year) AS next_wave
    FROM (SELECT DISTINCT survey_year FROM raw_housing_survey WHERE survey_year IS NOT NULL)
),
vacancies AS (
    SELECT DISTINCT market, property_id, next_wave AS survey_year, true AS was_vacant
    FROM raw_housing_survey
    JOIN waves USING (survey_year)
    WHERE vacant
),
households AS (
    SELECT * REPLACE (
        CASE
            WHEN lower(tenure) IN ('1', 'owner') THEN 'owner'
            WHEN lower(tenure) IN ('2', 'renter') THEN 'renter'
        END AS tenure
    )
    FROM raw_housing_survey
)
SELECT
    households.*,
    income * to_real AS real_income,
    dollar_year,
    coalesce(survey_year - move_in_year BETWEEN 0 AND $survey_arrival_years, was_vacant, false)
        AS arrived,
    CASE
        WHEN vacant THEN 'vacant'
        WHEN problem IS NOT NULL THEN problem
        WHEN row_number() OVER interview > 1 THEN 'duplicate'
        WHEN tenure IS NULL THEN 'neither_owner_nor_renter'
        WHEN NOT arrived THEN if(move_in_year IS NULL, 'not_after_vacancy', 'not_a_recent_arrival')
        WHEN income <= 0 THEN 'no_income'
        WHEN to_real IS NULL THEN 'no_cpi'
    END AS reason
FROM households
LEFT JOIN vacancies USING (market, property_id, survey_year)
LEFT JOIN yearly_deflator USING (survey_year)
WINDOW interview AS (
    PARTITION BY market, property_id, survey_year, problem ORDER BY source_file, source_row
)
