WITH variables AS (
    SELECT
        selected, fico, loan_to_value, loan_amount, debt_to_income, fixed_rate, first_time_buyer,
        borrowers = 1 AS one_borrower,
        units = 1 AS one_unit,
        loan_term_months = 360 AS thirty_years
    FROM raw_loan_sample
)
SELECT variable, exact_mean(value) AS mean, count(*) AS loans
FROM (SELECT COLUMNS(*)::DOUBLE FROM variables) UNPIVOT (value FOR variable IN (COLUMNS(*)))
GROUP BY variable
