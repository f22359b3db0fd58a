-- Saiz's areas are those of 1999, so they reach today's markets through their counties. Each
-- counts by its population times the share of its counties in the market. An area that no county
-- explains is taken for a market.
WITH county_shares AS (
    SELECT county, area, 1 / count(*) OVER (PARTITION BY area) AS share FROM raw_supply_counties
),
overlap AS (
    SELECT market, area, sum(share ORDER BY county) AS share
    FROM county_shares
    JOIN raw_metro_definitions USING (county)
    GROUP BY ALL
    UNION ALL
    SELECT area, area, 1 FROM raw_supply ANTI JOIN raw_supply_counties USING (area)
),
weighted AS (
    SELECT *, share * coalesce(population, 1) AS weight FROM overlap JOIN raw_supply USING (area)
)
SELECT
    market,
    sum(weight * elasticity ORDER BY area)
        / sum(if(elasticity IS NULL, NULL, weight) ORDER BY area) AS elasticity,
    sum(weight * regulation ORDER BY area)
        / sum(if(regulation IS NULL, NULL, weight) ORDER BY area) AS regulation,
    string_agg(area, ' ' ORDER BY area) AS areas
FROM weighted
GROUP BY market
