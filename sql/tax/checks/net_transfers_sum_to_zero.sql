SELECT format('under {} in {}, net transfers by {} do not sum to zero', scenario, tax_year, level)
FROM tax_benefits
GROUP BY scenario, tax_year, level
HAVING NOT greatest(abs(sum(lump_sum_net_transfer)), abs(sum(proportional_net_transfer)))
    <= 1e-6 * sum(households)
