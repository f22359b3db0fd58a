-- Each compared sale, and its two decoys for the placebo: the same sale with a larger and a smaller
-- loan and price. A decoy has no true loan, and is otherwise as crowded as its sale. Whole steps
-- of $10,000 keep round amounts round.
WITH shifted AS (
    SELECT
        new_placed_sales.rowid AS sale, shift, year, area,
        amount + shift * 20000 AS shifted_amount,
        coalesce(
            price * shifted_amount / amount,
            price + shift * 10000 * ceil(2 + 2 * $value_tolerance * price / 10000)
        ) AS shifted_price
    FROM new_placed_sales, (VALUES (-1), (0), (1)) AS shifts(shift)
    WHERE obstacle IS NULL
)
SELECT
    sale, shift, year, area,
    loan_band(year, shifted_amount) AS amount_band,
    value_band(shifted_price * (1 - $value_tolerance)) AS lowest_band,
    value_band(shifted_price * (1 + $value_tolerance)) AS highest_band
FROM shifted
WHERE shifted_price > 0
