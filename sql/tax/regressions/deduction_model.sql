SELECT
    format('incomes from ${:,.0f}', group_from) AS part,
    concat_ws(' ', equation, nullif(category, 'all')) AS fit,
    term, estimate, std_error, NULL::VARCHAR AS size, NULL::VARCHAR AS caveat
FROM deduction_model
WHERE NOT starts_with(term, 'state_') AND std_error > 0
ORDER BY group_from, category, equation DESC, left(term, 7), length(term), term
