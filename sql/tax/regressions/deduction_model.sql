SELECT
    format('incomes from ${:,.0f}', group_from) AS part,
    concat_ws(': ', named('equation', equation), lower(named('category', nullif(category, 'all')))) AS fit,
    named('term', term) AS term, estimate, std_error, NULL::VARCHAR AS size, NULL::VARCHAR AS caveat
FROM deduction_model AS model
WHERE NOT starts_with(model.term, 'state_') AND std_error > 0
ORDER BY group_from, category, equation DESC, left(model.term, 7), length(model.term), model.term
