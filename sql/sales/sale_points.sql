-- Every place that a sale or a home has. Assessors write 0, 0 for one that they do not know.
SELECT DISTINCT latitude, longitude
FROM (SELECT latitude, longitude FROM raw_sales UNION ALL SELECT latitude, longitude FROM raw_properties)
WHERE latitude IS NOT NULL AND longitude IS NOT NULL AND (latitude <> 0 OR longitude <> 0)
