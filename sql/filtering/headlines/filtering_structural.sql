SELECT
    named('term', term) AS term,
    signed_text(estimate, ci_low, ci_high, scale := 1) AS estimate,
    span_text(ci_low, ci_high, scale := 1) AS "95% interval",
    format('{:+.4f}', truth.value) AS planted,
    coalesce(nullif(status, 'ok'), caveat) AS note
FROM filtering_structural
LEFT JOIN (FROM planted_truth WHERE quantity = 'structural') AS truth USING (term)
WHERE specification = 'baseline' AND stratum = 'all'
ORDER BY term
