-- One sample of one market. With $max_homes, a hash of their ids chooses the homes.
SELECT property_id, sale_date, price, foreclosure, square_feet, year_built, assumed_ltv,
       loan_amount IS NULL AS loan_unknown
FROM ltv_sales
WHERE market = $market AND in_ltv_sample($sample, home_sales, home_foreclosed)
QUALIFY $max_homes::BIGINT IS NULL
    OR dense_rank() OVER (ORDER BY md5(without_zeros(property_id)), property_id) <= $max_homes
ORDER BY property_id, sale_date
