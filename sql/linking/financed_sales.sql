-- The sales, with the recorder's loans. A sale's own loan outranks them. A blank one means cash in
-- a market whose sales give their own loans, unless the recorder has loans there too.
WITH own_loans AS (SELECT market, bool_or(loan_amount > 0) AS has_own FROM sales GROUP BY market),
recorders AS (SELECT DISTINCT market, true AS has_recorded FROM sale_loans WHERE financing = 'loan')
SELECT
    sale.* REPLACE (
        coalesce(sale.loan_amount, recorded.loan_amount) AS loan_amount,
        coalesce(sale.loan_term_months, recorded.loan_term_months) AS loan_term_months,
        coalesce(sale.lender, recorded.lender) AS lender
    ),
    coalesce(first_lien_amount, nullif(sale.loan_amount, 0)) AS first_lien_amount,
    least(loan_date, sale_date) AS closing_date,
    coalesce(sale.loan_amount, recorded.loan_amount) IS NULL
        AND (has_recorded OR has_own IS NOT true) IS true AS loan_unknown
FROM sales AS sale
LEFT JOIN sale_loans AS recorded USING (market, property_id, sale_date)
LEFT JOIN own_loans USING (market)
LEFT JOIN recorders USING (market)
