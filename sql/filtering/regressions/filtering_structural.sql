SELECT
    if(specification = 'baseline', 'by stratum', 'other specifications') AS part,
    if(specification = 'baseline', named('stratum', stratum), named('specification', specification)) AS fit,
    named('term', term) AS term, estimate, std_error,
    format('{:,}', pairs) AS size,
    nullif(concat_ws('. ', format('First-stage F {:,.0f}', first_stage_f), caveat), '') AS caveat
FROM filtering_structural
WHERE status = 'ok'
ORDER BY specification <> 'baseline', specification, stratum <> 'all', stratum, filtering_structural.term
