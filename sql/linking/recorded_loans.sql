-- A row for each raw row: a loan on several parcels is listed once.
FROM new_liens
UNION ALL BY NAME
SELECT source_file, source_row, min(reason) AS reason, min(market) AS market,
       min(property_id) AS property_id, min(loan_date) AS loan_date, bool_or(has_home) AS has_home
FROM new_judged_loans
WHERE reason IS NOT NULL
GROUP BY source_file, source_row
