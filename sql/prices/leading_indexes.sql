-- Each market's headline. Where there is none, the estimator that came nearest says why.
FROM index_verdict
QUALIFY row_number() OVER (
    PARTITION BY market
    ORDER BY headline DESC, growth IS NULL, estimator <> 'median', estimator <> 'case_shiller',
             estimator
) = 1
