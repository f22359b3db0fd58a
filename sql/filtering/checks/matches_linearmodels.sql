SELECT format('{} is {} (error {}), but {} (error {}) by IV2SLS', term, estimate, std_error,
              coalesce(refit_estimate, 'nan'), coalesce(refit_std_error, 'nan'))
FROM filtering_structural
WHERE (specification, stratum, status) = ('baseline', 'all', 'ok')
    AND (abs(estimate - refit_estimate) <= 1e-6 * (abs(estimate) + std_error) + 1e-9
         AND abs(std_error - refit_std_error) <= 1e-6 * std_error + 1e-9) IS NOT true
