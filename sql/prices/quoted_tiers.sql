-- The tiers that each market's verdict allows to be quoted: the corrected ones, or the referee's.
SELECT market, tier, period, base_period, level, log_std_error, pairs, status
FROM tier_index SEMI JOIN (FROM tier_verdict WHERE basis = 'tiers') USING (market)
UNION ALL
SELECT market, tier, period, base_period, level, log_std_error, pairs, status
FROM referee_index SEMI JOIN (FROM tier_verdict WHERE basis = 'referee') USING (market)
