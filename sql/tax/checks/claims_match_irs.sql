WITH totals AS (
    UNPIVOT (SELECT tax_year, claimants_ratio AS claimants, interest_ratio AS interest
             FROM irs_comparison WHERE area = 'US' AND income_from IS NULL)
    ON claimants, interest INTO NAME measure VALUE ratio
)
SELECT format('in {}, our total of {} is {:.0f}% of the IRS''s', tax_year, measure, 100 * ratio)
FROM totals
WHERE abs(ratio - 1) > $tolerance
