SELECT
    level AS part, outcome || ' on ' || upper(predictor) AS fit, term, estimate, std_error,
    format('{:,}', observations) AS size,
    format('Robust p {:.3f}', max(robust_p_value) FILTER (term = predictor)
                              OVER (PARTITION BY level, outcome, predictor)) AS caveat
FROM affordability_tests
WHERE status = 'ok'
ORDER BY level = 'metro', level, outcome, predictor, term
