SELECT
    market,
    year(sale_date) AS sale_year,
    count(*) AS sales,
    count_if(financing = 'loan') AS financed,
    count_if(financing = 'cash') AS cash,
    count_if(financing = 'unknown') AS unknown
FROM new_sale_loans
GROUP BY ALL
