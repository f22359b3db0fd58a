SELECT
    market, property_id, sale_date, basis,
    verdict <> 'unusable' AS usable,
    if(usable, COLUMNS('^(loan_amount|income|owner_occupied|units|loan_term_months)$'), NULL) AS '\1',
    source_file AS hmda_file,
    source_row AS hmda_row
FROM tried_sales
JOIN new_placed_loans AS lent ON lent.rowid = loan
JOIN match_quality USING (market, basis)
