SELECT format('{}, model {} ({}, {}): {:.0f} effective draws of {}',
              market, model, sample, equations, min(ess), arg_min(parameter, ess))
FROM ltv_parameters
GROUP BY market, model, sample, equations
HAVING min(ess) < $target_ess
