SELECT
    market AS part, if(market = 'all', '', place_of(market)) AS label,
    fit_text(model, sample, equations) AS fit,
    named('term', parameter) AS term, mean AS estimate, sd AS std_error,
    format('{:,} homes', homes) AS size,
    ltv_caveats(fit.converged, fit.assumed_ltv, fit.caveat) AS caveat
FROM ltv_parameters
JOIN ltv_fits AS fit USING (market, model, sample, equations)
WHERE NOT starts_with(parameter, 'return_')
ORDER BY market, model, sample, equations, parameter
