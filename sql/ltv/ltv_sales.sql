-- Every sale, with its loan and the first rule of the LTV sample that it or its home breaks.
WITH covered AS (SELECT min(month) AS first_month, max(month) AS last_month FROM monthly_rates),
dated AS (
    SELECT
        sales.*,
        date_trunc('month', sale_date)::DATE AS month,
        $amortized AND NOT coalesce(month BETWEEN first_month AND last_month, false) AS no_rate,
        row_number() OVER (quarter ORDER BY sale_date DESC) > 1 AS resold_within_quarter,
        coalesce(bool_or(foreclosure) OVER quarter, false) AS foreclosed_in_quarter,
        ln(price / lag(price) OVER (PARTITION BY market, property_id ORDER BY sale_date))
            AS log_return
    FROM linked_sales AS sales, covered
    WINDOW quarter AS (PARTITION BY market, property_id, date_trunc('quarter', sale_date))
),
known AS (
    SELECT
        market,
        bool_or(square_feet > 0) AS has_sizes,
        count(year_built) > 0 AS has_years,
        bool_or(loan_amount > 0) AS has_loans,
        max(date_trunc('quarter', sale_date)) FILTER (NOT loan_unknown) AS last_known_quarter
    FROM linked_sales
    GROUP BY market
),
homes AS (
    SELECT
        market,
        property_id,
        max(square_feet) FILTER (square_feet > 0) AS home_size,
        min(year_built) AS home_built,
        CASE
            WHEN NOT bool_and(single_family) OR max(units) > 1 THEN 'not_single_family'
            WHEN bool_or(partial_sale) THEN 'partial_sale'
            -- Lenders buy at foreclosure, so these two rules would remove the outcome itself.
            WHEN NOT bool_and(owner_occupied) FILTER (foreclosure IS NOT true)
                THEN 'not_owner_occupied'
            WHEN bool_or(corporate_owner) FILTER (foreclosure IS NOT true) THEN 'corporate_owner'
            WHEN $needs_characteristics
                AND (any_value(has_sizes) AND home_size IS NULL
                     OR any_value(has_years) AND home_built IS NULL)
                THEN 'missing_characteristics'
            WHEN min(square_feet) FILTER (square_feet > 0) < home_size
                OR home_built < max(year_built)
                OR min(bedrooms) < max(bedrooms) OR min(bathrooms) < max(bathrooms)
                OR min(stories) < max(stories) OR min(acres) < max(acres)
                THEN 'changed_characteristics'
            WHEN max(bedrooms) > $max_bedrooms THEN 'many_bedrooms'
            WHEN max(bathrooms) > $max_bathrooms THEN 'many_bathrooms'
            WHEN max(stories) > $max_stories THEN 'many_stories'
            WHEN max(acres) > $max_acres THEN 'large_lot'
            WHEN home_size > $max_square_feet THEN 'large_home'
            WHEN min(loan_amount) < 0 OR max(loan_amount / price) > $max_loan_to_value
                THEN 'implausible_loan'
            WHEN max(abs(log_return)) > $max_log_return::DOUBLE THEN 'extreme_return'
        END AS home_reason
    FROM dated
    JOIN known USING (market)
    GROUP BY market, property_id
),
judged AS (
    SELECT
        dated.* REPLACE (
            home_size AS square_feet,
            home_built AS year_built,
            foreclosed_in_quarter AS foreclosure,
            coalesce(loan_amount, $assumed_ltv::DOUBLE * price, if(loan_unknown, NULL, 0))
                AS loan_amount
        ),
        nullif(loan_matched, false) AS matched,
        last_known_quarter,
        dated.loan_amount IS NULL AS blank_loan,
        if(blank_loan, $assumed_ltv::DOUBLE, NULL) AS assumed_ltv,
        CASE
            WHEN property_id IS NULL THEN 'missing_property_id'
            WHEN $assumed_ltv::DOUBLE IS NULL AND has_loans IS NOT true
                THEN if(why_unmatched = 'weak_match', 'weak_match', 'no_loans_in_market')
            WHEN home_reason IS NOT NULL THEN home_reason
            WHEN no_rate THEN 'outside_mortgage_rates'
            WHEN resold_within_quarter THEN 'resold_within_quarter'
        END AS reason
    FROM dated
    LEFT JOIN homes USING (market, property_id)
    JOIN known USING (market)
),
-- A sale whose loan is unknown still ends the time of an owner whose loan was known. To drop it
-- would hide a trade, and to drop its home would favour homes that seldom sell.
followed AS (
    SELECT * REPLACE (
        coalesce(reason, CASE
            WHEN loan_amount IS NOT NULL THEN NULL
            WHEN lag(loan_amount) OVER home IS NULL
                OR date_trunc('quarter', sale_date) > last_known_quarter THEN 'unknown_loan'
        END) AS reason
    )
    FROM judged
    WINDOW home AS (PARTITION BY market, property_id, reason ORDER BY sale_date)
)
SELECT
    *,
    count(*) OVER home AS home_sales,
    bool_or(foreclosure) OVER home AS home_foreclosed
FROM followed
WINDOW home AS (PARTITION BY market, property_id, reason)
