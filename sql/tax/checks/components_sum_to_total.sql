SELECT format('under {}, the components of {} {} do not sum to its total', scenario, level, area)
FROM tax_benefits
WHERE NOT abs(mortgage_interest + property_tax + equity_return - total) <= 1e-6 * owners
    OR NOT abs(federal_mortgage_interest + federal_property_tax + federal_equity_return
               - federal_total) <= 1e-6 * owners
