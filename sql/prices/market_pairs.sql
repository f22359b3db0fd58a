-- One market's pairs, with those that the screen or the trim set aside. Ids sort last, so that
-- respelling them does not change which pair gets which random draw.
WITH pairs AS (
    SELECT *, false AS trimmed FROM repeat_pairs
    UNION ALL
    SELECT *, true FROM trimmed_pairs
)
SELECT first_date, second_date, first_price, second_price, property_id, trimmed
FROM pairs
WHERE market = $market
ORDER BY first_date, second_date, first_price, second_price, property_id
