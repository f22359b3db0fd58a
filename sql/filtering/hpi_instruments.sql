-- Both ends of a ratio come from one index: the metro's if it covers both dates, else the division's.
WITH hpi AS (FROM by_month('raw_house_price_indexes')),
divisions AS (
    SELECT postal AS code, division FROM states UNION ALL SELECT fips::VARCHAR, division FROM states
),
pairs AS (
    SELECT
        property_id, market, first_date, division,
        date_trunc('month', first_date)::DATE AS first_month,
        date_trunc('month', second_date)::DATE AS second_month
    FROM income_pairs
    LEFT JOIN divisions ON code = ltrim(upper(state), '0')
    WHERE sample = 'buyers'
),
ratios AS (
    SELECT
        pairs.*,
        metro_second.value / metro_first.value AS metro_ratio,
        division_second.value / division_first.value AS division_ratio
    FROM pairs
    LEFT JOIN hpi AS metro_first ON metro_first.area = market AND metro_first.month = first_month
    LEFT JOIN hpi AS metro_second
        ON metro_second.area = market AND metro_second.month = second_month
    LEFT JOIN hpi AS division_first
        ON division_first.area = division AND division_first.month = first_month
    LEFT JOIN hpi AS division_second
        ON division_second.area = division AND division_second.month = second_month
)
SELECT
    property_id,
    market,
    first_date,
    CASE
        WHEN metro_ratio IS NOT NULL THEN 'metro'
        WHEN division_ratio IS NOT NULL THEN 'division'
        ELSE 'none'
    END AS index_source,
    CASE index_source WHEN 'metro' THEN market WHEN 'division' THEN division END AS index_area,
    coalesce(metro_ratio, division_ratio) AS hpi_ratio
FROM ratios
