SELECT '' AS part, 'Probit' AS fit,
       named('term', factor) || if(level IN (0, 1) AND max(level) OVER (PARTITION BY factor) <= 1,
                                   '', format(' {:g}', level)) AS term,
       estimate, std_error,
       format('{:,}', max(loans) OVER ()) AS size, NULL::VARCHAR AS caveat
FROM selection_model
WHERE status = 'ok' AND std_error > 0
ORDER BY factor, level
