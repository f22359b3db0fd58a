SELECT '' AS part, 'Probit' AS fit, format('{} {:g}', named('term', factor), level) AS term, estimate, std_error,
       format('{:,}', max(loans) OVER ()) AS size, NULL::VARCHAR AS caveat
FROM selection_model
WHERE status = 'ok' AND std_error > 0
ORDER BY factor, level
