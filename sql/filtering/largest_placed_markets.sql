-- The markets with the most placed pairs, and how far their ZIP codes reach from the centre.
WITH sizes AS (
    SELECT market, count(*) AS pairs FROM placed_pairs GROUP BY market
),
reaches AS (
    SELECT market, max(abs(east_km)) AS east_km, max(abs(north_km)) AS north_km
    FROM filtering_zip
    WHERE status = 'ok'
    GROUP BY market
)
SELECT market, east_km, north_km
FROM sizes JOIN reaches USING (market)
WHERE east_km > 0 AND north_km > 0
ORDER BY pairs DESC, market
LIMIT $markets
