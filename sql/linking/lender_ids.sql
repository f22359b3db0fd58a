-- The id in HMDA of each lender that the sales name, by year. A recorder writes names, so a name
-- gets the id of two thirds of the loans that its sales match without it, if those are three or more.
WITH written AS (
    SELECT year, lender, count(*) AS sales
    FROM new_placed_sales
    WHERE obstacle IS NULL AND lender IS NOT NULL
    GROUP BY ALL
),
reporting AS (SELECT DISTINCT activity_year AS year, lender, true AS reports FROM new_placed_loans),
-- Where the sales give ids, one that HMDA lacks is a lender that did not report.
given AS (
    SELECT year, lender, lender AS lender_id
    FROM written
    LEFT JOIN reporting USING (year, lender)
    WINDOW by_year AS (PARTITION BY year)
    QUALIFY reports OR 2 * sum(sales) FILTER (reports) OVER by_year >= sum(sales) OVER by_year
        OR year >= 2018 AND regexp_full_match(lender, '\d{4}[A-Z\d]{14}\d\d')
),
own_fits AS (FROM new_fits WHERE shift = 0),
lone AS (
    FROM (SELECT sale, min(loan) AS loan FROM own_fits GROUP BY sale HAVING count(*) = 1)
    SEMI JOIN (SELECT loan FROM own_fits GROUP BY loan HAVING count(*) = 1) USING (loan)
),
votes AS (
    SELECT year, sold.lender, lent.lender AS lender_id, count(*) AS matches
    FROM lone
    JOIN new_placed_sales AS sold ON sold.rowid = sale
    JOIN new_placed_loans AS lent ON lent.rowid = loan
    WHERE sold.lender IS NOT NULL AND lent.lender IS NOT NULL
    GROUP BY ALL
)
FROM given
UNION ALL
SELECT year, lender, lender_id
FROM votes
ANTI JOIN given USING (year, lender)
QUALIFY matches >= 3 AND 3 * matches >= 2 * sum(matches) OVER (PARTITION BY year, lender)
