-- Copies among sales with neither id nor deed. Two homes may share all that a file says of them, but
-- then they do so as often on neighbouring dates as on one.
WITH nameless AS (
    SELECT
        market, sale_date, source_file, source_row,
        hash(*COLUMNS(* EXCLUDE (sale_date, source_file, source_row))) AS content,
        dense_rank() OVER (PARTITION BY market ORDER BY sale_date) AS day
    FROM located_sales
    WHERE property_id IS NULL AND deed_id IS NULL AND problem IS NULL AND price > $nominal_price
),
alike AS (SELECT market, content, day, count(*) AS rows FROM nameless GROUP BY ALL),
markets_with_copies AS (
    SELECT own.market
    FROM alike AS own
    LEFT JOIN alike AS next ON (next.content, next.day) = (own.content, own.day + 1)
    GROUP BY own.market
    HAVING sum(own.rows - 1) >= greatest(3, sum(own.rows) / 10)
        AND sum(own.rows * (own.rows - 1)) > 3 * (1 + coalesce(sum(own.rows * next.rows), 0))
)
SELECT source_file, source_row, 'repeated_row' AS finding
FROM nameless
SEMI JOIN markets_with_copies USING (market)
QUALIFY row_number() OVER (PARTITION BY content, day ORDER BY source_file, source_row) > 1
