-- What linked_sales comes to in a study with neither a recorder's loans nor HMDA's.
SELECT
    *,
    false AS loan_unknown,
    false AS income_matched,
    false AS loan_matched,
    NULL::BOOLEAN AS hmda_owner_occupied,
    NULL::BIGINT AS hmda_units,
    NULL::VARCHAR AS why_unmatched
FROM sales
