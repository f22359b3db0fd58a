SELECT format('{}, model {} ({}, {}): R-hat {:.3f}', market, model, sample, equations,
              coalesce(max(rhat), 'nan'::DOUBLE))
FROM ltv_parameters
GROUP BY market, model, sample, equations
HAVING NOT bool_and(coalesce(rhat < $max_rhat, false))
