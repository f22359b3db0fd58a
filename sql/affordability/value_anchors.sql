-- Each area's earliest value in each quarter.
SELECT date_trunc('quarter', date) AS period, census_code(area) AS area, value, basis, households
FROM raw_value_anchors
QUALIFY row_number() OVER (PARTITION BY period, census_code(area) ORDER BY date) = 1
ORDER BY ALL
