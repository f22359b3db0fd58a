-- The judged sales, with the tracts of their coordinates. A sale's own outrank them.
WITH filled AS (
    SELECT sale.* REPLACE (
        coalesce(sale.tract, point.tract) AS tract,
        coalesce(sale.tract_2000, point.tract_2000) AS tract_2000,
        coalesce(sale.tract_2010, point.tract_2010) AS tract_2010,
        coalesce(sale.tract_2020, point.tract_2020) AS tract_2020
    )
    FROM new_sales AS sale
    LEFT JOIN point_tracts AS point USING (latitude, longitude)
)
SELECT * REPLACE (coalesce(tract, tract_2010, tract_2020, tract_2000) AS tract) FROM filled
