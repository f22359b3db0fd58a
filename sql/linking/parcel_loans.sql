-- A row for each recorded loan and parcel. A loan whose amount is missing stays, since it still
-- shows that a sale was not for cash.
WITH listed AS (SELECT DISTINCT legals_id, property_id FROM raw_legals)
SELECT
    loan.* EXCLUDE (legals_id, problem) REPLACE (
        coalesce(loan.property_id, listed.property_id) AS property_id,
        if(regexp_matches(loan_id, '[1-9A-Za-z]'), loan_id, loan.legals_id) AS loan_id,
        if(loan_amount > $nominal_amount, loan_amount, NULL) AS loan_amount
    ),
    coalesce(
        if(problem IN ('missing_loan_amount', 'unreadable_loan_amount'), NULL, problem),
        if(loan_date IS NULL, 'unreadable_loan_date', NULL),
        date_problem(loan_date, NULL, NULL),
        if(coalesce(loan.property_id, listed.property_id) IS NULL, 'not_in_legals', NULL)
    ) AS problem
FROM raw_mortgages AS loan
LEFT JOIN listed ON listed.legals_id = loan.legals_id
