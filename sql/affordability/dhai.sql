-- The band is the range of DHAI over the measures of expectations.
WITH band AS (
    SELECT
        area, period,
        min(expected_growth) AS lowest_growth,
        max(expected_growth) AS highest_growth
    FROM expected_growth
    GROUP BY ALL
),
costs AS (
    SELECT
        *,
        100 * $income_share * family_income AS affordable,
        owner_cost + home_value * (expected_growth - lowest_growth) AS highest_cost,
        owner_cost + home_value * (expected_growth - highest_growth) AS lowest_cost
    FROM owner_cost
    LEFT JOIN band USING (area, period)
    WHERE year IN $years
)
SELECT
    * REPLACE (if(owner_cost <= 0, 'owner cost is not above zero', status) AS status),
    if(owner_cost > 0, affordable / owner_cost, NULL) AS dhai,
    if(cost_by_paper_rule > 0, affordable / cost_by_paper_rule, NULL) AS paper_dhai,
    if(highest_cost > 0, affordable / highest_cost, NULL) AS dhai_low,
    if(lowest_cost > 0, affordable / lowest_cost, NULL) AS dhai_high,
    if(owner_cost > 0, owner_cost / $income_share, NULL) AS required_income
FROM costs
