-- Both layouts in one form. Two loans of one file can be alike in every column, but a loan that a
-- second file repeats would make each of its matches ambiguous.
WITH read AS (
    SELECT
        source_file, source_row, activity_year, lender,
        full_tract(county, tract) AS tract,
        coalesce(loan_amount, 1000 * loan_thousands) AS loan_amount,
        if(property_value > 0, property_value, NULL) AS property_value,
        if(income_thousands > 0, 1000 * income_thousands, NULL) AS income,
        CASE occupancy WHEN 1 THEN true WHEN 2 THEN false WHEN 3 THEN false END AS owner_occupied,
        CASE
            WHEN dwellings IN ('1', '2', '3', '4') THEN dwellings::BIGINT
            WHEN dwellings IS NOT NULL OR multifamily THEN 5
        END AS units,
        if(loan_term_months > 0, loan_term_months, NULL) AS loan_term_months
    FROM raw_hmda
),
shared_places AS (
    SELECT activity_year, tract FROM read GROUP BY ALL HAVING min(source_file) <> max(source_file)
),
repeated AS (
    SELECT source_file, source_row, true AS is_repeated
    FROM read
    SEMI JOIN shared_places USING (activity_year, tract)
    QUALIFY source_file <> min(source_file) OVER (
        PARTITION BY activity_year, tract, loan_amount, property_value, income, lender)
)
SELECT
    read.*,
    CASE
        WHEN tract IS NULL THEN 'unreadable_tract'
        WHEN (loan_amount > 0) IS NOT true THEN 'no_amount'
        WHEN is_repeated THEN 'duplicate'
    END AS reason
FROM read
LEFT JOIN repeated USING (source_file, source_row)
