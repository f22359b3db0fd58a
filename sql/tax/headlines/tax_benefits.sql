SELECT
    tax_year::VARCHAR AS year,
    named('scenario', scenario) AS policy,
    nullif(law_year, tax_year)::VARCHAR AS "law of",
    format('{:,.1f}', mortgage_interest / 1e9) AS interest,
    format('{:,.1f}', property_tax / 1e9) AS "property tax",
    format('{:,.1f}', equity_return / 1e9) AS equity,
    format('{:,.1f}', total / 1e9) AS total,
    format('${:,.0f}', per_owner) AS "per owner",
    if(scenario <> 'current_law', format('{:+.1f}', gain / 1e9), NULL) AS "households' gain",
    if(scenario <> 'current_law', format('{:+.1f}', federal_gain / 1e9), NULL) AS "federal part",
    if(scenario = 'current_law' AND interest_claimants > 0,
       [format('{:,.0f} owners deduct interest. Repeal would raise ${:,.1f} billion of federal tax, '
               || 'the figure to compare with official estimates.',
               round(interest_claimants, 2 - floor(log10(interest_claimants))::INTEGER), federal_repeal_cost / 1e9)], []) AS remarks
FROM tax_benefits
WHERE level = 'nation'
ORDER BY tax_year DESC, scenario <> 'current_law', scenario
