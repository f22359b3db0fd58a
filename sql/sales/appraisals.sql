-- Every raw appraisal, with the first rule that it breaks.
WITH rated AS (
    SELECT * REPLACE (
        'C' || nullif(regexp_extract(condition, '^[Cc]? ?([1-6])$', 1), '') AS condition
    )
    FROM placed_appraisals
),
judged_alone AS (
    SELECT
        *,
        coalesce(
            problem,
            date_problem(appraisal_date, $earliest_date, $latest_date),
            if(condition IS NULL, 'unknown_condition', NULL)
        ) AS own_reason
    FROM rated
)
SELECT
    *,
    CASE
        WHEN own_reason IS NOT NULL THEN own_reason
        WHEN min(condition) OVER same_day <> max(condition) OVER same_day
            THEN 'conflicting_conditions'
        WHEN row_number() OVER (same_day ORDER BY source_file, source_row) > 1 THEN 'duplicate'
    END AS reason
FROM judged_alone
WINDOW same_day AS (PARTITION BY market, property_id, appraisal_date, own_reason)
