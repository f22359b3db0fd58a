WITH latest AS (
    FROM ltv_distribution
    QUALIFY period IS NOT DISTINCT FROM max(period) OVER (PARTITION BY market, model, sample, equations)
),
truth AS (SELECT market, period, value FROM planted_truth WHERE quantity = 'share_above_100')
SELECT
    place_of(market) AS market,
    fit_text(model, sample, equations) AS model,
    quarter_text(period) AS quarter,
    estimate_text(share_above_100, share_above_100_low, share_above_100_high) AS share,
    span_text(share_above_100_low, share_above_100_high) AS "95% interval",
    format('{:.1f}', 100 * truth.value) AS planted,
    format('{:.1f}', 100 * by_index) AS "index approach",
    nullif(concat_ws('; ',
        nullif(status, 'ok'),
        if(NOT converged, 'NOT CONVERGED', NULL),
        format('loans assumed at {:.0f}%', 100 * assumed_ltv),
        caveat), '') AS note
FROM latest
LEFT JOIN truth USING (market, period)
LEFT JOIN (SELECT market, sample, share_above_100 AS by_index FROM latest WHERE model = 'index')
    USING (market, sample)
WHERE latest.model <> 'index' AND NOT contains(status, '[ltv] markets')
ORDER BY status <> 'ok', market, model
