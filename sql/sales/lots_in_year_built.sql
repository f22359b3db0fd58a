-- Sales in the year built that were of the lot alone, by the home's next price or by other homes'.
WITH priced AS NOT MATERIALIZED (
    SELECT
        market, property_id, sale_date, price, source_file, source_row,
        year(sale_date) AS year,
        year(sale_date) = year_built AS is_new,
        coalesce(square_feet > 0, false) AS has_size,
        price / if(square_feet > 0, square_feet, 1) AS unit_price
    FROM located_sales
    WHERE problem IS NULL AND price > $nominal_price AND year(sale_date) >= year_built
),
new AS (FROM priced WHERE is_new),
resold AS (
    SELECT
        market, new.source_file, new.source_row,
        arg_min(later.price, (later.sale_date, later.price)) >= 2 * min(new.price) AS has_doubled
    FROM new
    JOIN priced AS later USING (market, property_id)
    WHERE later.sale_date > new.sale_date AND later.year <= new.year + 3
    GROUP BY ALL
),
-- One or two may double by luck.
doubled AS (
    SELECT source_file, source_row
    FROM resold
    WINDOW own AS (PARTITION BY market)
    QUALIFY has_doubled AND count_if(has_doubled) OVER own >= greatest(3, count(*) OVER own / 20)
),
comparable AS (FROM priced SEMI JOIN new USING (market, year)),
usual AS (
    SELECT market, year, has_size, median(unit_price) AS usual_price
    FROM comparable
    WHERE NOT is_new
    GROUP BY ALL
    HAVING count(*) >= 5
),
compared AS (
    SELECT *, unit_price < if(has_size, 0.45, 0.33) * usual_price AS is_cheap
    FROM comparable JOIN usual USING (market, year, has_size)
),
-- Some homes of any age are that cheap. New ones are taken for lots only where far more are.
markets_with_lots AS (
    SELECT market
    FROM compared
    GROUP BY market
    HAVING count_if(is_new AND is_cheap) >= 5
        AND count_if(is_new AND is_cheap) / count_if(is_new)
            > 0.05 + 3 * count_if(NOT is_new AND is_cheap) / count_if(NOT is_new)
)
SELECT *, 'lot_in_year_built' AS finding
FROM (
    FROM doubled
    UNION
    SELECT source_file, source_row
    FROM compared SEMI JOIN markets_with_lots USING (market)
    WHERE is_new AND is_cheap
)
