-- What each sample's pairs rest on, in each market and in all of them.
WITH markets AS (
    SELECT sample, market, bool_or(matched) AS matched, bool_or(after_vacancy) AS after_vacancy
    FROM income_pairs
    GROUP BY ALL
)
SELECT
    sample,
    pooled_or_own AS market,
    CASE
        WHEN bool_or(matched) THEN 'Rests on incomes matched from HMDA.'
        WHEN bool_or(after_vacancy) THEN 'Counts only households that arrived after a vacancy.'
    END AS caveat
FROM markets, unnest([market, 'all']) AS both_kinds(pooled_or_own)
GROUP BY sample, pooled_or_own
