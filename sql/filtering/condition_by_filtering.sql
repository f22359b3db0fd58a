-- Markets are ranked on their rates as estimated, as in the paper.
WITH ranked AS (
    SELECT market, if(rate < 0, 'downward', 'upward') AS direction
    FROM filtering_rates
    WHERE specification = 'baseline' AND market <> 'all' AND rate IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY direction ORDER BY abs(rate) DESC, market)
        <= if(rate < 0, $top_downward, $top_upward)
),
chosen AS (FROM condition_transitions JOIN ranked USING (market)),
sizes AS (SELECT direction, count(DISTINCT market) AS markets FROM chosen GROUP BY direction)
SELECT
    direction,
    first_condition,
    second_condition,
    markets,
    sum(pairs) AS pairs,
    sum(first_condition_pairs) AS first_condition_pairs,
    sum(pairs) / sum(first_condition_pairs) AS share
FROM chosen
JOIN sizes USING (direction)
GROUP BY direction, first_condition, second_condition, markets
