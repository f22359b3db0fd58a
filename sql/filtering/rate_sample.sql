-- Every pair, with the change in its market's median income where the study has it.
WITH medians AS (FROM by_month('raw_family_incomes'))
SELECT
    pairs.*,
    log_nominal_income_change - ln(later.value / earlier.value) AS log_relative_change
FROM income_pairs AS pairs
LEFT JOIN medians AS earlier
    ON earlier.area = market AND earlier.month = date_trunc('month', first_date)
LEFT JOIN medians AS later
    ON later.area = market AND later.month = date_trunc('month', second_date)
