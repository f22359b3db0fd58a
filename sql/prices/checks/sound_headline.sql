SELECT format('{}: {}', market, coalesce(
    any_value(format('{} is {}. {}', estimator, verdict, reasons)) FILTER (headline),
    'no index is usable. ' || string_agg(DISTINCT reasons, ' ' ORDER BY reasons)))
FROM index_verdict
GROUP BY market
HAVING NOT bool_or(headline AND verdict = 'sound')
