-- A full row of the matrix, zeros included, for each condition that a market's pairs start in.
WITH with_pooled AS (
    SELECT market, first_condition, second_condition FROM appraisal_pairs WHERE market <> 'all'
    UNION ALL
    SELECT 'all', first_condition, second_condition FROM appraisal_pairs
),
conditions AS (
    SELECT first_condition AS condition FROM appraisal_pairs
    UNION
    SELECT second_condition FROM appraisal_pairs
)
SELECT
    market,
    first_condition,
    condition AS second_condition,
    count_if(with_pooled.second_condition = condition) AS pairs,
    count(*) AS first_condition_pairs,
    pairs / first_condition_pairs AS share
FROM with_pooled
CROSS JOIN conditions
GROUP BY market, first_condition, condition
