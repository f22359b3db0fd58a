-- Each loan and parcel, with the sale that it financed, if any, and the first rule that it breaks.
WITH yearly_prices AS (
    SELECT market, year(sale_date) AS year, median(price) AS usual_price FROM sales GROUP BY ALL
),
placed AS (
    SELECT
        loan.*,
        home.market AS home_market,
        home.property_id AS home_id,
        list_min(list_transform(home.sales, lambda sale: {
            'outside': (loan_date - sale.day) NOT BETWEEN -$days_before::BIGINT AND $days_after,
            'days': abs(loan_date - sale.day),
            'day': sale.day,
            'price': sale.price
        })) AS nearest
    FROM new_parcel_loans AS loan
    LEFT JOIN new_mortgaged_homes AS home
        ON given_id = if(problem IS NULL, loan.property_id, NULL)
        AND given_market IS NOT DISTINCT FROM loan.market
),
valued AS (
    SELECT
        placed.* EXCLUDE (nearest),
        if(nearest.outside, NULL, nearest.day) AS sale_date,
        nearest.price * coalesce(at_loan.usual_price / at_sale.usual_price, 1) AS home_value,
        min(property_id) OVER document <> max(property_id) OVER document AS on_several_parcels,
        row_number() OVER (
            PARTITION BY placed.market, property_id, loan_id, loan_date, loan_amount, lender, problem
            ORDER BY source_file, source_row
        ) AS copy_number
    FROM placed
    LEFT JOIN yearly_prices AS at_loan
        ON at_loan.market = home_market AND at_loan.year = year(loan_date)
    LEFT JOIN yearly_prices AS at_sale
        ON at_sale.market = home_market AND at_sale.year = year(nearest.day)
    WINDOW document AS (
        PARTITION BY placed.market, loan_id, loan_date, problem,
                     if(loan_id IS NULL, (loan_amount, lender), NULL)
    )
)
SELECT
    * EXCLUDE (home_market, home_id, home_value, on_several_parcels, copy_number, problem) REPLACE (
        coalesce(home_market, market) AS market,
        coalesce(home_id, property_id) AS property_id
    ),
    home_id IS NOT NULL AS has_home,
    coalesce(problem, CASE
        WHEN copy_number > 1 THEN 'duplicate'
        -- With no id, neighbours' loans can agree by chance, but then each suits its own home.
        WHEN on_several_parcels AND (loan_id IS NOT NULL OR loan_amount > 1.25 * home_value)
            THEN 'blanket_loan'
        WHEN home_id IS NULL THEN 'home_not_in_sales'
        WHEN loan_amount IS NULL THEN 'no_amount'
    END) AS reason
FROM valued
