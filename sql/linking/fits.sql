-- Each sale or decoy with each loan that fits it, lenders aside.
WITH by_price AS (
    SELECT *, unnest(generate_series(lowest_band, least(highest_band, lowest_band + 1000))) AS band
    FROM probes
    WHERE amount_band IS NULL
)
SELECT sale, shift, loan.rowid AS loan
FROM probes
JOIN new_placed_loans AS loan
    ON activity_year = year AND loan.area = probes.area AND loan.amount_band = probes.amount_band
WHERE price_band IS NULL OR price_band BETWEEN lowest_band AND highest_band
UNION ALL
SELECT sale, shift, loan.rowid
FROM by_price
JOIN new_placed_loans AS loan
    ON activity_year = year AND loan.area = by_price.area AND price_band = band
