WITH gaps AS (
    SELECT
        market,
        year(period) + month(period) / 12 AS time,
        ln(arg_max(raw_level, tier) / arg_min(raw_level, tier)) AS raw_gap,
        ln(arg_max(level, tier) / arg_min(level, tier)) AS gap
    FROM tier_index
    GROUP BY market, period
    HAVING bool_and(status = 'ok')
),
trends AS (
    SELECT market, regr_slope(raw_gap, time) AS raw_trend, regr_slope(gap, time) AS trend
    FROM gaps
    GROUP BY market
)
SELECT
    market,
    format('{:+.2f}', 100 * raw_trend) AS uncorrected,
    format('{:+.2f}', 100 * trend) AS corrected,
    format('{:+.2f}', 100 * truth.value) AS planted,
    if(p_value < 0.001, '< 0.001', format('{:.3f}', p_value)) AS "p-value of no tiers",
    nullif(status, 'ok') AS note
FROM tier_test
LEFT JOIN trends USING (market)
LEFT JOIN (FROM planted_truth WHERE quantity = 'tier_growth_gap') AS truth USING (market)
WHERE hypothesis = 'all'
ORDER BY market
