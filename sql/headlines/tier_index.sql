WITH gaps AS (
    SELECT
        market,
        period,
        ln(arg_max(raw_level, tier) / arg_min(raw_level, tier)) AS raw_gap,
        ln(arg_max(level, tier) / arg_min(level, tier)) AS gap
    FROM tier_index
    GROUP BY market, period
    HAVING bool_and(status = 'ok')
    QUALIFY period = max(period) OVER (PARTITION BY market)
)
SELECT
    market,
    format('{:+.3f}', raw_gap) AS uncorrected,
    format('{:+.3f}', gap) AS corrected,
    format('{:+.3f}', truth.value) AS planted,
    if(p_value < 0.001, '< 0.001', format('{:.3f}', p_value)) AS "p-value of no tiers",
    nullif(status, 'ok') AS note
FROM tier_test
LEFT JOIN gaps USING (market)
LEFT JOIN (FROM planted_truth WHERE quantity = 'tier_gap') AS truth USING (market)
WHERE hypothesis = 'all'
ORDER BY market
