WITH quoted AS (
    SELECT
        *,
        CASE basis WHEN 'tiers' THEN gap WHEN 'referee' THEN referee_gap END AS size,
        1.959964 * if(basis = 'referee', referee_std_error, gap_std_error) AS margin
    FROM tier_verdict
)
SELECT
    market,
    if(basis = 'referee', 'contradicted: the referee''s gap is shown', verdict) AS verdict,
    format('{:+.2f}', 100 * size) AS gap,
    format('{:+.2f} to {:+.2f}', 100 * (size - margin), 100 * (size + margin)) AS interval,
    format('{:+.2f}', 100 * if(basis IS NULL, NULL, raw_gap)) AS uncorrected,
    format('{:+.2f}', 100 * if(basis IS NULL, NULL, referee_gap)) AS referee,
    format('{:+.2f}', 100 * truth.value) AS planted,
    CASE WHEN basis = 'tiers' THEN if(p_value < 0.001, '< 0.001', format('{:.3f}', p_value)) END
        AS "p-value of no tiers",
    if(verdict = 'sound', [], [reasons]) AS remarks
FROM quoted
LEFT JOIN (FROM tier_test WHERE hypothesis = 'all') USING (market)
LEFT JOIN (FROM planted_truth WHERE quantity = 'tier_growth_gap') AS truth USING (market)
ORDER BY market
