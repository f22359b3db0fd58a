-- Each sale's purchase loan. A sale with none was for cash only where the files would show one.
WITH unclear AS (
    SELECT market, property_id, sale_date, min(reason) AS why_unclear
    FROM new_judged_loans
    WHERE reason IN ('blanket_loan', 'no_amount') AND sale_date IS NOT NULL
    GROUP BY ALL
),
-- Loans on homes that never sold also show which years the files cover.
spans AS (
    SELECT own.market, min(first_loan) AS first_loan, max(last_loan) AS last_loan
    FROM (SELECT DISTINCT market FROM new_judged_loans WHERE has_home) AS own
    JOIN (
        SELECT market, min(loan_date) AS first_loan, max(loan_date) AS last_loan
        FROM new_judged_loans
        WHERE has_home OR reason = 'home_not_in_sales'
        GROUP BY market
    ) AS seen ON seen.market IS NULL OR own.market IN (seen.market, 'all')
    GROUP BY own.market
),
found AS (
    SELECT
        market, property_id, sale_date, why_unclear, sale.source_file,
        coalesce(county, if(length(tract) = 11, tract[:5], NULL)) AS county,
        lien.total_amount, lien.loan_amount AS first_lien_amount, loan_date,
        lien.loan_term_months, lien.lender,
        year(sale_date) AS year,
        month(sale_date) AS month,
        CASE WHEN sale_date < first_loan THEN -1 WHEN sale_date > last_loan THEN 1 END AS beyond,
        year BETWEEN coalesce($first_year::BIGINT, year(first_loan))
            AND coalesce($last_year::BIGINT, year(last_loan)) AS within_years,
        (total_amount IS NOT NULL OR why_unclear IS NOT NULL)::INTEGER AS financed,
        -- Lenders pay no loan at their own auctions.
        (foreclosure IS NOT true)::INTEGER AS could_be_financed
    FROM sales AS sale
    LEFT JOIN (FROM new_liens WHERE purpose = 'purchase' AND first_lien) AS lien
        USING (market, property_id, sale_date)
    LEFT JOIN unclear USING (market, property_id, sale_date)
    LEFT JOIN spans USING (market)
    WHERE property_id IS NOT NULL
),
months AS (
    SELECT market, source_file, county, year, month, beyond,
           sum(financed) AS financed, sum(could_be_financed) AS sales
    FROM found
    GROUP BY ALL
),
-- The share that is financed in the year of the typical loan. Years with no loans do not lower it.
usual AS (
    SELECT market, exact_sum(financed * financed / greatest(sales, financed, 1))
                   / nullif(sum(financed), 0) AS usual_share
    FROM (SELECT market, year, sum(financed) AS financed, sum(sales) AS sales FROM months GROUP BY ALL)
    GROUP BY market
),
-- A gap is a file, county, year, month or end of the records in which ten loans were to be
-- expected, and under a quarter of them are there.
counted AS (
    SELECT
        market, source_file, county, year, month, beyond, usual_share,
        [sum(financed) OVER by_file, sum(financed) OVER by_county, sum(financed) OVER by_year,
         sum(financed) OVER by_month, sum(financed) OVER by_end] AS seen,
        [sum(sales) OVER by_file, sum(sales) OVER by_county, sum(sales) OVER by_year,
         sum(sales) OVER by_month, if(beyond IS NULL, 0, sum(sales) OVER by_end)] AS sold
    FROM months
    JOIN usual USING (market)
    WINDOW
        by_file AS (PARTITION BY market, source_file),
        by_county AS (PARTITION BY market, county),
        by_year AS (PARTITION BY market, county, year),
        by_month AS (PARTITION BY market, county, year, month),
        by_end AS (PARTITION BY market, beyond)
),
thin AS (
    SELECT
        * EXCLUDE (seen, sold, usual_share),
        list_transform(sold, lambda sales, place:
            usual_share * sales >= 10 AND seen[place] < usual_share * sales / 4) AS is_thin
    FROM counted
    WHERE $first_year::BIGINT IS NULL
),
judged AS (
    SELECT
        found.*,
        coalesce(why_unclear, CASE
            WHEN list_contains(is_thin[3:], true) THEN 'not_covered'
            WHEN financed = 1 THEN NULL
            WHEN list_contains(is_thin, true) OR within_years IS NOT true THEN 'not_covered'
        END) AS why_unknown
    FROM found
    LEFT JOIN thin
        ON (thin.market, thin.source_file, thin.county, thin.year, thin.month, thin.beyond)
        IS NOT DISTINCT FROM
        (found.market, found.source_file, found.county, found.year, found.month, found.beyond)
)
SELECT
    market, property_id, sale_date, why_unknown, loan_date, loan_term_months, lender,
    CASE WHEN why_unknown IS NOT NULL THEN 'unknown' WHEN financed = 1 THEN 'loan' ELSE 'cash' END
        AS financing,
    if(why_unknown IS NULL, coalesce(total_amount, 0), NULL) AS loan_amount,
    if(why_unknown IS NULL, first_lien_amount, NULL) AS first_lien_amount
FROM judged
