SELECT
    market,
    nullif(specification, 'baseline') AS sample,
    format('{:+.2f}', 100 * rate) AS rate,
    format('{:+.2f} to {:+.2f}', 100 * ci_low, 100 * ci_high) AS "95% interval",
    format('{:+.2f}', 100 * truth.value) AS planted,
    if(market = 'all', format('{:+.1f}', 100 * rosenthals_rate(specification)), NULL) AS "Rosenthal's",
    format('{:,}', pairs) AS pairs,
    nullif(status, 'ok') AS note,
    if(caveat IS NULL, [], [caveat]) AS remarks
FROM filtering_rates
LEFT JOIN (FROM planted_truth WHERE quantity = 'filtering_rate') AS truth USING (market)
WHERE specification = 'baseline' OR starts_with(specification, 'survey')
ORDER BY market <> 'all', filtering_rates.rate IS NULL, specification, filtering_rates.rate
