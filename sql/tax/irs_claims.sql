-- The IRS's counts of the interest deduction. It names its files by the year's last two digits.
SELECT
    survey_year + if(survey_year < 100, 2000, 0) AS survey_year,
    state, income_from, returns,
    interest_claimants AS irs_claimants,
    1000 * interest_thousands AS irs_interest
FROM raw_deductions
WHERE interest_claimants >= 0 AND interest_thousands >= 0 AND returns > 0
ORDER BY ALL
