-- Most homes sell once, and only the others can have copies or be placeholders. A hash that two ids
-- share only adds both here.
SELECT hash(property_id) AS id_hash, count(*) AS sales
FROM parcel_sales
WHERE property_id IS NOT NULL
GROUP BY ALL
HAVING count(*) > 1
