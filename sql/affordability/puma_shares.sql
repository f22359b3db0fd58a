-- The metros that each microdata area lies in: as the crosswalk has it, or by its share of tracts.
WITH tracts AS (
    SELECT left(county, 2) AS state, ltrim(puma, '0') AS puma, market,
           count(*) OVER (PARTITION BY left(county, 2), ltrim(puma, '0')) AS in_puma
    FROM raw_puma_tracts
    LEFT JOIN raw_metro_definitions USING (county)
)
SELECT state, puma, market AS area, share FROM raw_puma_crosswalk
UNION ALL
SELECT state, puma, market, count(*) / in_puma
FROM tracts
WHERE market IS NOT NULL AND NOT EXISTS (FROM raw_puma_crosswalk)
GROUP BY state, puma, market, in_puma
ORDER BY ALL
