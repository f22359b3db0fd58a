-- The stored IDs that differ from $1 at most in case, punctuation and leading zeros.
WITH ids AS (SELECT DISTINCT property_id FROM mentions WHERE market = $2 OR $2::VARCHAR IS NULL)
SELECT property_id FROM ids
WHERE regexp_replace(upper(property_id), '^[^\pL1-9]+|[^\pL\d]', '', 'g')
    = regexp_replace(upper($1), '^[^\pL1-9]+|[^\pL\d]', '', 'g')
ORDER BY property_id
