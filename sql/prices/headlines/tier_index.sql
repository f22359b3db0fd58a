SELECT
    place_of(market) AS market,
    if(basis = 'referee', 'contradicted: the referee''s gap is shown', verdict) AS verdict,
    signed_text(size, size - margin, size + margin) AS gap,
    gap_range AS range,
    span_text(size - margin, size + margin) AS interval,
    signed_text(if(basis IS NULL, NULL, raw_gap), size - margin, size + margin) AS uncorrected,
    signed_text(if(basis IS NULL, NULL, referee_gap), -margin_of(referee_std_error),
                margin_of(referee_std_error)) AS referee,
    format('{:+.2f}', 100 * truth.value) AS planted,
    CASE WHEN basis = 'tiers' THEN p_text(p_value) END
        AS "p-value of no tiers",
    if(verdict = 'sound', [], [reasons]) AS remarks
FROM quoted_gaps('tier_verdict')
LEFT JOIN (FROM tier_test WHERE hypothesis = 'all') USING (market)
LEFT JOIN (FROM planted_truth WHERE quantity = 'tier_growth_gap') AS truth USING (market)
ORDER BY market
