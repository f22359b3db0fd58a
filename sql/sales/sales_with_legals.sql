-- Raw sales, with the parcel that the recorder's table of legals gives each document.
WITH documents AS (
    SELECT
        legals_id,
        min(property_id) AS property_id,
        min(property_id) <> max(property_id) AS several_parcels,
        bool_and(is_home) AS is_home,
        bool_or(partial_sale) AS partial_sale,
        bool_and(single_family) AS single_family,
        max(units) AS units,
        min(property_type) AS property_type,
        min(county) AS county
    FROM raw_legals
    SEMI JOIN (FROM raw_sales WHERE problem IS NULL) USING (legals_id)
    GROUP BY legals_id
)
SELECT sale.* REPLACE (
    coalesce(sale.property_id, document.property_id) AS property_id,
    coalesce(sale.single_family, document.single_family) AS single_family,
    coalesce(sale.units, document.units) AS units,
    coalesce(sale.property_type, document.property_type) AS property_type,
    coalesce(sale.county, document.county) AS county,
    coalesce(problem, CASE
        WHEN sale.legals_id IS NULL THEN NULL
        WHEN document.legals_id IS NULL THEN 'not_in_legals'
        WHEN several_parcels THEN 'multi_parcel'
        WHEN NOT is_home THEN 'not_a_home'
        WHEN document.partial_sale THEN 'partial_sale'
    END) AS problem
)
FROM raw_sales AS sale
LEFT JOIN documents AS document ON document.legals_id = sale.legals_id
