-- Why a market has no rate from its buyers. 'all' has a row if no market's match is usable.
WITH markets AS (
    SELECT market, bool_and(verdict = 'unusable') AS is_weak,
           string_agg(reasons, ' ' ORDER BY basis) AS reasons
    FROM hmda_match_quality
    GROUP BY market
),
weak AS (
    SELECT market, reasons FROM markets WHERE is_weak AND market <> 'all'
    UNION ALL
    SELECT 'all', if(count(*) = 1, min(reasons), 'So it is in every market.')
    FROM markets
    HAVING bool_and(is_weak)
)
SELECT market, 'baseline' AS specification, 0 AS pairs,
       'the match to HMDA is too weak to use. ' || reasons AS status
FROM weak
WHERE NOT EXISTS (FROM income_pairs AS pair WHERE sample = 'buyers' AND weak.market IN (pair.market, 'all'))
