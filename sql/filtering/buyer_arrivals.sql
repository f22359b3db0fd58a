-- Every clean sale, with the first of the filtering paper's rules that it breaks.
-- A missing year built counts against a sale only in a file that gives years.
-- The deflator is a list by month, since a join would lose the order in which the sales are stored.
WITH deflated AS (
    SELECT *, ($to_real::DOUBLE[])[greatest(date_diff('month', $first_month::DATE, sale_date) + 1, 0)] AS to_real
    FROM linked_sales
)
SELECT
    * REPLACE (
        coalesce(units, hmda_units) AS units,
        coalesce(owner_occupied, hmda_owner_occupied) AS owner_occupied
    ),
    nullif(income_matched, false) AS matched,
    sale_date AS arrival_date,
    buyer_income * to_real AS real_income,
    $dollar_year::BIGINT AS dollar_year,
    CASE
        WHEN property_id IS NULL THEN 'missing_property_id'
        WHEN NOT owner_occupied OR NOT hmda_owner_occupied THEN 'not_owner_occupied'
        WHEN corporate_owner THEN 'corporate_owner'
        WHEN units > 1 OR hmda_units > 1 THEN 'several_units'
        WHEN buyer_income IS NULL THEN coalesce(why_unmatched, 'missing_income')
        WHEN price > $max_price THEN 'high_price'
        WHEN loan_amount / price < $min_loan_to_value THEN 'low_loan_to_value'
        WHEN buyer_income <= $min_income THEN 'low_income'
        WHEN buyer_income >= $max_income THEN 'high_income'
        WHEN debt_to_income > $max_debt_to_income THEN 'high_debt_to_income'
        WHEN year_built IS NULL AND list_contains($files_with_years::VARCHAR[], source_file)
            THEN 'missing_year_built'
        WHEN year_built <= $built_after THEN 'built_too_early'
        WHEN to_real IS NULL THEN 'no_cpi'
    END AS reason
FROM deflated
