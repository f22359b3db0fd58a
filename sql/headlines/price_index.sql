WITH shown AS (
    FROM price_index
    QUALIFY estimator = first(estimator) OVER (ORDER BY estimator <> 'case_shiller', estimator)
),
spans AS (
    SELECT
        market,
        any_value(estimator) AS estimator,
        min(base_period) AS base_period,
        min(level) FILTER (period = base_period) AS base_level,
        max(period) FILTER (status = 'ok') AS last_period,
        arg_max(level, period) FILTER (status = 'ok') AS level,
        nullif(count_if(imputed AND period IS NOT NULL), 0) AS not_estimated,
        any_value(status) FILTER (period IS NULL) AS note
    FROM shown
    GROUP BY market
),
truth AS (FROM planted_truth WHERE quantity = 'price_index')
SELECT
    spans.market,
    estimator,
    strftime(base_period, '%Y-%m') AS "from",
    strftime(last_period, '%Y-%m') AS "to",
    format('{:.1f}', level) AS level,
    format('{:+.2f}', 100 * ln(level / base_level)
        / nullif((last_period - base_period) / 365.25, 0)) AS growth,
    format('{:+.2f}', 100 * ln(last.value / base.value) / ((last_period - base_period) / 365.25))
        AS planted,
    not_estimated::VARCHAR AS "periods not estimated",
    note
FROM spans
LEFT JOIN truth AS base ON (base.market, base.period) = (spans.market, base_period)
LEFT JOIN truth AS last ON (last.market, last.period) = (spans.market, last_period)
ORDER BY spans.market
