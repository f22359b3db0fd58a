-- The home in the sales that each id of the loans names, with its sales. Ids may have lost their
-- leading zeros, but one that is spelt alike comes first.
WITH homes AS (
    SELECT market, property_id, list({'day': sale_date, 'price': price}) AS sales
    FROM sales
    WHERE property_id IS NOT NULL
    GROUP BY market, property_id
),
named AS (SELECT DISTINCT market, property_id FROM new_parcel_loans WHERE problem IS NULL)
SELECT
    named.market AS given_market,
    named.property_id AS given_id,
    homes.market,
    homes.property_id,
    sales,
    count(*) OVER (PARTITION BY given_market, given_id) AS namesakes,
    homes.property_id = given_id AS exact,
    count_if(exact) OVER (PARTITION BY given_market, given_id) AS exact_namesakes
FROM named
JOIN homes
    ON without_zeros(homes.property_id) = without_zeros(named.property_id)
    AND (named.market IS NULL OR homes.market IN (named.market, 'all'))
QUALIFY namesakes = 1 OR exact AND exact_namesakes = 1
