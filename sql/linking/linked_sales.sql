-- The sales, with what their usable matches to HMDA add to their own and the recorder's figures.
WITH weak AS (
    SELECT market, bool_and(verdict = 'unusable') AS weak_match FROM hmda_match_quality GROUP BY market
)
SELECT
    sale.* REPLACE (
        coalesce(buyer_income, income) AS buyer_income,
        coalesce(sale.loan_amount, hmda.loan_amount) AS loan_amount,
        coalesce(sale.loan_term_months, if(loan_unknown, hmda.loan_term_months, NULL))
            AS loan_term_months,
        loan_unknown AND hmda.loan_amount IS NULL AS loan_unknown
    ),
    buyer_income IS NULL AND income IS NOT NULL AS income_matched,
    loan_unknown AND hmda.loan_amount IS NOT NULL AS loan_matched,
    hmda.owner_occupied AS hmda_owner_occupied,
    hmda.units AS hmda_units,
    CASE WHEN weak_match THEN 'weak_match' WHEN NOT weak_match AND usable IS NOT true THEN 'not_matched' END
        AS why_unmatched
FROM financed_sales AS sale
LEFT JOIN hmda_matches AS hmda USING (market, property_id, sale_date)
LEFT JOIN weak USING (market)
