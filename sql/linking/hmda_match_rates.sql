WITH ranked AS (
    SELECT
        market, year, outcome,
        least(1 + floor(5 * percent_rank() OVER (PARTITION BY market, year ORDER BY price)), 5)
            AS fifth
    FROM tried_sales
)
SELECT
    market,
    CASE WHEN year IS NOT NULL THEN 'year' WHEN fifth IS NOT NULL THEN 'price' ELSE 'all' END AS split,
    coalesce(year, fifth, 0) AS part,
    count(*) AS sales,
    count_if(outcome = 'cash') AS cash,
    count_if(outcome = 'no_tract') AS no_tract,
    count_if(outcome = 'outside_hmda') AS outside_hmda,
    count_if(outcome = 'nothing_to_compare') AS nothing_to_compare,
    count_if(outcome = 'no_fit') AS no_fit,
    count_if(outcome = 'ambiguous') AS ambiguous,
    count_if(outcome = 'matched') AS matches,
    no_fit + ambiguous + matches AS compared,
    matches / nullif(compared, 0) AS match_rate
FROM ranked
GROUP BY GROUPING SETS ((market), (market, year), (market, fifth))
