-- Each sale's keys, with its tract in the vintage of its year where it has that.
SELECT
    market, property_id, sale_date, price, square_feet, year_built, lender,
    year(closing_date) AS year,
    first_lien_amount AS amount,
    if(loan_unknown, 'price', 'loan_amount') AS basis,
    amount IS NULL AND NOT loan_unknown AS is_cash,
    full_tract(county, coalesce(
        CASE hmda_vintage(year) WHEN 2000 THEN tract_2000 WHEN 2010 THEN tract_2010 ELSE tract_2020 END,
        tract
    ))::BIGINT AS tract
FROM financed_sales
WHERE property_id IS NOT NULL
