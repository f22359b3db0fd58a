SELECT
    place_of(market) AS market,
    named('basis', basis) AS "matched on",
    format('{:,}', compared) AS compared,
    format('{:.1f}', 100 * match_rate) AS matched,
    format('{:.1f}', 100 * false_match_rate) AS "false, by the placebo",
    verdict,
    if(reasons IS NULL, [], [reasons]) AS remarks
FROM hmda_match_quality
ORDER BY hmda_match_quality.compared DESC, market, basis
