-- A threshold that the file does not give is a percentile of the metro's tracts.
WITH changes AS (
    SELECT
        *,
        coalesce(home_value_growth, second_home_value / nullif(first_home_value, 0) - 1) AS growth,
        second_college_share - first_college_share AS college_gain
    FROM raw_tracts
),
percentiles AS (
    SELECT
        market,
        quantile_cont(first_income, $eligible_below) AS low_income,
        quantile_cont(first_home_value, $eligible_below) AS low_value,
        quantile_cont(growth, $rising_above) AS high_growth,
        quantile_cont(college_gain, $rising_above) AS high_gain
    FROM changes
    GROUP BY market
)
SELECT
    tract,
    market,
    least(first_population, second_population) >= $min_population
        AND first_income < coalesce(income_limit, low_income)
        AND first_home_value < coalesce(home_value_limit, low_value) AS eligible,
    eligible
        AND growth > coalesce(growth_limit, high_growth)
        AND college_gain > coalesce(college_gain_limit, high_gain) AS gentrified
FROM changes
JOIN percentiles USING (market)
