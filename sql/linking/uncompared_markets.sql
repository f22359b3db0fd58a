-- The markets in which no sale could be compared, with the commonest obstacle besides cash.
WITH counts AS (SELECT market, basis, obstacle, count(*) AS sales FROM new_placed_sales GROUP BY ALL)
SELECT
    market,
    arg_max(basis, (obstacle <> 'cash', sales, obstacle, basis)) AS basis,
    arg_max(obstacle, (obstacle <> 'cash', sales, obstacle, basis)) AS obstacle
FROM counts
GROUP BY market
HAVING count(obstacle) = count(*)
