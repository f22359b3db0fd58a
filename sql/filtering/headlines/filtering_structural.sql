SELECT
    term,
    format('{:+.4f}', estimate) AS estimate,
    format('{:+.4f} to {:+.4f}', ci_low, ci_high) AS "95% interval",
    format('{:+.4f}', truth.value) AS planted,
    coalesce(nullif(status, 'ok'), caveat) AS note
FROM filtering_structural
LEFT JOIN (FROM planted_truth WHERE quantity = 'structural') AS truth USING (term)
WHERE specification = 'baseline' AND stratum = 'all'
ORDER BY term
