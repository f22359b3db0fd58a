-- The recorder's refinancings, with the liens that were made together as one loan.
SELECT
    market, property_id, financing_date AS loan_date, total_amount AS loan_amount,
    loan_term_months, small, source_file, source_row
FROM recorded_loans
WHERE purpose = 'refinancing' AND first_lien
