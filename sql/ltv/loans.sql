-- Each purchase loan and refinancing, with the rate at the time, or why a refinancing is not used.
WITH homes AS (
    SELECT market, property_id, min(sale_date) AS entered FROM ltv_sales GROUP BY ALL
),
matched AS (
    SELECT
        refinancing.* REPLACE (
            coalesce(home.market, refinancing.market) AS market,
            coalesce(home.property_id, refinancing.property_id) AS property_id
        ),
        entered,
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
offered AS (
    SELECT
        market, property_id, sale_date AS loan_date, loan_amount, loan_term_months, assumed_ltv,
        'purchase' AS purpose, source_file, source_row, NULL::DATE AS entered, NULL::VARCHAR AS own_reason
    FROM ltv_sales
    UNION ALL
    SELECT
        market, property_id, loan_date, loan_amount, loan_term_months, NULL,
        'refinancing', source_file, source_row, entered,
        CASE
            WHEN entered IS NULL THEN 'home_not_in_sample'
            WHEN matches > 1 THEN 'ambiguous_home'
            WHEN loan_date < entered THEN 'before_first_sale'
            WHEN loan_amount < 0 THEN 'implausible_loan'
        END
    FROM matched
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
