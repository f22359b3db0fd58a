-- The microdata's households with an income and, if they own, a home value, in a shuffled order.
-- Where children are not counted, any member of the family but a spouse is taken for one.
WITH described AS (
    SELECT *, coalesce(children > 0, family_size > 1 + married::INTEGER, false) AS has_children
    FROM new_judged_households
    WHERE reason IS NULL
)
SELECT
    state,
    coalesce(puma, market, '') AS puma,
    survey_year,
    weight,
    greatest(income, 0) AS income,
    if(tenure = 'owner', home_value, NULL) AS home_value,
    -- The survey stops at 101%.
    if(owner_cost_percent <= 100, owner_cost_percent / 100 * income, NULL) AS owner_costs,
    CASE
        WHEN tenure <> 'owner' THEN 'renter'
        WHEN mortgaged THEN 'mortgaged'
        WHEN NOT mortgaged THEN 'outright'
    END AS tenure,
    CASE
        WHEN married THEN if(has_children, 'married_with_children', 'married_no_children')
        WHEN NOT married THEN if(has_children, 'single_parent', 'single')
    END AS family
FROM described
ORDER BY hash(source_row, weight), source_file, source_row
