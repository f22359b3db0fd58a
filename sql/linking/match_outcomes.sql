-- What becomes of each compared sale and decoy. A sale matches the one loan that fits it, if that
-- loan fits no other sale. A decoy competes with the sales for its loan, but spoils none of theirs.
WITH lenders AS (
    SELECT sold.rowid AS sale, lender_id
    FROM new_placed_sales AS sold
    JOIN new_lender_ids USING (year, lender)
),
fitting AS (
    SELECT sale, shift, loan
    FROM new_fits
    LEFT JOIN lenders USING (sale)
    JOIN new_placed_loans AS lent ON lent.rowid = loan
    WHERE coalesce(lender_id = lent.lender, true)
),
claims AS (SELECT loan, count(*) AS sales FROM fitting WHERE shift = 0 GROUP BY loan),
choices AS (SELECT sale, shift, count(*) AS loans, min(loan) AS loan FROM fitting GROUP BY ALL)
SELECT
    sale, shift, loan,
    lender_id IS NOT NULL AS lender_known,
    loans IS NULL AS none_fits,
    coalesce(loans = 1 AND coalesce(claims.sales, 0) = if(shift = 0, 1, 0), false) AS is_match
FROM probes
LEFT JOIN choices USING (sale, shift)
LEFT JOIN claims USING (loan)
LEFT JOIN lenders USING (sale)
