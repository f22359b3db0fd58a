-- Every sale, with what became of it and its loan if it has one.
SELECT
    sold.*,
    coalesce(obstacle, CASE WHEN is_match THEN 'matched' WHEN none_fits THEN 'no_fit' ELSE 'ambiguous' END)
        AS outcome,
    if(is_match, loan, NULL) AS loan
FROM new_placed_sales AS sold
LEFT JOIN (FROM new_match_outcomes WHERE shift = 0) ON sale = sold.rowid
