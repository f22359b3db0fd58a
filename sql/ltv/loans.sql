-- Each purchase loan and refinancing, with the rate at the time, or why it is not used.
WITH homes AS (SELECT DISTINCT market, property_id, true AS in_sample FROM ltv_sales),
listed AS (
    SELECT
        refinancing.* REPLACE (
            coalesce(home.market, refinancing.market) AS market,
            coalesce(home.property_id, refinancing.property_id) AS property_id
        ),
        in_sample,
        home.property_id = refinancing.property_id AS exact,
        count(*) OVER (PARTITION BY source_file, source_row, exact) AS matches
    FROM raw_refinancings AS refinancing
    LEFT JOIN homes AS home
        ON without_zeros(home.property_id) = without_zeros(refinancing.property_id)
        AND coalesce(refinancing.market = home.market, true)
    QUALIFY row_number() OVER (
        PARTITION BY source_file, source_row ORDER BY exact DESC, home.market, home.property_id
    ) = 1
),
refinancings AS (
    FROM listed
    UNION ALL BY NAME
    FROM recorded_refinancings LEFT JOIN homes USING (market, property_id)
),
offered AS (
    SELECT
        market, property_id, sale_date AS loan_date, loan_amount, loan_term_months, assumed_ltv,
        matched, NULL::BOOLEAN AS small, 'purchase' AS purpose, source_file, source_row,
        if(loan_amount IS NULL, 'unknown_loan', NULL) AS own_reason
    FROM ltv_sales
    UNION ALL
    SELECT
        loan.market, loan.property_id, loan_date, loan.loan_amount, loan.loan_term_months, NULL,
        NULL, small, 'refinancing', loan.source_file, loan.source_row,
        CASE
            WHEN in_sample IS NULL THEN 'home_not_in_sample'
            WHEN matches > 1 THEN 'ambiguous_home'
            WHEN sale_date IS NULL THEN 'before_first_sale'
            WHEN purchase.loan_amount IS NULL THEN 'owner_not_followed'
            WHEN loan.loan_amount < 0 THEN 'implausible_loan'
        END
    FROM refinancings AS loan
    ASOF LEFT JOIN ltv_sales AS purchase
        ON purchase.market = loan.market AND purchase.property_id = loan.property_id
        AND sale_date <= loan_date
)
SELECT
    offered.*,
    loan_amount AS amount,
    rate,
    CASE
        WHEN $term_months = 0 THEN 0
        WHEN loan_term_months > 0 THEN loan_term_months
        ELSE $term_months
    END AS term_months,
    coalesce(own_reason, if(row_number() OVER same_day > 1, 'same_day', NULL)) AS reason
FROM offered
ASOF LEFT JOIN monthly_rates ON loan_date >= month
WINDOW same_day AS (
    PARTITION BY market, property_id, loan_date, own_reason
    ORDER BY purpose, loan_amount DESC, source_file, source_row
)
