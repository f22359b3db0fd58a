-- Pairs of buyers with their annual rates, at the home's own place or else its ZIP code's centre.
-- Assessors write 0, 0 for a place that they do not know.
WITH own AS (
    SELECT
        *,
        abs(latitude) <= 90 AND abs(longitude) <= 180 AND (latitude <> 0 OR longitude <> 0) AS known
    FROM income_pairs
    WHERE sample = 'buyers'
)
SELECT
    market, property_id, first_date, zip,
    if(known, own.latitude, centre.latitude) AS latitude,
    if(known, own.longitude, centre.longitude) AS longitude,
    centre.latitude AS zip_latitude,
    centre.longitude AS zip_longitude,
    log_income_change / years AS filtering_rate,
    log_price_change / years AS price_growth
FROM own
LEFT JOIN raw_zip_centroids AS centre USING (zip)
WHERE known OR centre.latitude IS NOT NULL
