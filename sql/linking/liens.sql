-- The usable loans, with the sum of those that were made together: near one sale, or else within
-- a few days of each other.
WITH usable AS (
    SELECT
        *,
        if(sale_date IS NULL, 'refinancing', 'purchase') AS purpose,
        loan_date - lag(loan_date) OVER (
            PARTITION BY market, property_id, sale_date ORDER BY loan_date, source_file, source_row
        ) <= $simultaneous_days AS follows_closely
    FROM new_judged_loans
    WHERE reason IS NULL
),
dated AS (
    SELECT
        *,
        coalesce(sale_date, max(loan_date) FILTER (follows_closely IS NOT true) OVER (
            PARTITION BY market, property_id, sale_date ORDER BY loan_date
        )) AS financing_date
    FROM usable
),
summed AS (
    SELECT
        *,
        coalesce(
            max(loan_amount) FILTER (consolidation) OVER together,
            sum(loan_amount::DECIMAL(38, 2)) OVER together
        )::DOUBLE AS total_amount,
        row_number() OVER (together ORDER BY loan_amount DESC, source_file, source_row) = 1
            AS first_lien
    FROM dated
    WINDOW together AS (PARTITION BY market, property_id, purpose, financing_date)
),
compared AS (
    SELECT
        *,
        total_amount / arg_max(total_amount, financing_date) OVER (
            PARTITION BY market, property_id ORDER BY financing_date
            RANGE BETWEEN UNBOUNDED PRECEDING AND INTERVAL 1 DAY PRECEDING
        ) AS over_previous
    FROM summed
)
SELECT
    * REPLACE (
        if(purpose = 'refinancing' AND over_previous < $second_lien_below, 'second_lien', NULL)
            AS reason
    ),
    coalesce(purpose = 'refinancing' AND over_previous < 0.5, false) AS small
FROM compared
