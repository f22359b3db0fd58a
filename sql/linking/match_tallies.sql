-- The counts from which the placebo is worked out, for groups of sales that are alike.
SELECT
    market, basis, year, lender_known,
    count_if(shift = 0)::BIGINT AS compared,
    count_if(shift = 0 AND is_match)::BIGINT AS matches,
    count_if(shift = 0 AND none_fits)::BIGINT AS without_fit,
    count_if(shift <> 0)::BIGINT AS decoys,
    count_if(shift <> 0 AND is_match)::BIGINT AS decoy_matches,
    count_if(shift <> 0 AND none_fits)::BIGINT AS decoys_without_fit
FROM new_match_outcomes
JOIN new_placed_sales AS sold ON sold.rowid = sale
GROUP BY ALL
ORDER BY ALL
