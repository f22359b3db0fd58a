SELECT
    tax_year::VARCHAR AS year,
    scenario,
    nullif(law_year, tax_year)::VARCHAR AS "law of",
    format('{:,.1f}', mortgage_interest / 1e9) AS interest,
    format('{:,.1f}', property_tax / 1e9) AS "property tax",
    format('{:,.1f}', equity_return / 1e9) AS equity,
    format('{:,.1f}', total / 1e9) AS total,
    format('${:,.0f}', per_owner) AS "per owner",
    if(scenario <> 'current_law', format('{:+.1f}', gain / 1e9), NULL) AS "households' gain"
FROM tax_benefits
WHERE level = 'nation'
ORDER BY tax_year DESC, scenario <> 'current_law', scenario
