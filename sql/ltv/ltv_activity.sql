-- Sales, foreclosures and the LTVs seen at them, by quarter.
WITH markets AS (
    SELECT market, count(DISTINCT property_id) AS homes, max(assumed_ltv) AS assumed_ltv
    FROM new_ltv_at_sale
    GROUP BY market
)
SELECT
    market, period, homes, markets.assumed_ltv, any_value(caveat) AS caveat,
    count(*) AS sales,
    count(*) FILTER (foreclosure) AS foreclosures,
    sales / homes AS share_sold,
    foreclosures / sales AS foreclosure_share,
    median(buyer_ltv) AS median_buyer_ltv,
    median(seller_ltv) AS median_seller_ltv,
    count(*) FILTER (seller_ltv > 1) / nullif(count(seller_ltv), 0) AS share_sold_under_water
FROM new_ltv_at_sale
JOIN markets USING (market)
GROUP BY market, period, homes, markets.assumed_ltv
