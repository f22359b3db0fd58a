-- Every pair of consecutive arrivals, with the rule that it breaks.
WITH buyers AS (
    SELECT
        'buyers' AS sample,
        property_id, market, dollar_year, source_file, source_row,
        latitude, longitude, zip, tract, state,
        lag(arrival_date) OVER home AS first_date,
        arrival_date AS second_date,
        years_between(first_date, second_date) AS years,
        lag(real_income) OVER home AS first_real_income,
        real_income AS second_real_income,
        ln(buyer_income / lag(buyer_income) OVER home) AS log_nominal_income_change,
        coalesce(matched, lag(matched) OVER home) AS matched,
        lag(price) OVER home AS first_price,
        ln(price / lag(price) OVER home) AS log_price_change,
        -- Years built that differ a little describe the same structure.
        year(first_date) + 1 - if(
            $year_built = 'older',
            least(year_built, lag(year_built) OVER home),
            greatest(year_built, lag(year_built) OVER home)
        ) AS first_age,
        CASE WHEN effective_year_built = lag(effective_year_built) OVER home
            THEN year(first_date) + 1 - known_year(effective_year_built)
        END AS first_effective_age,
        CASE
            WHEN abs(year_built - lag(year_built) OVER home) > $tear_down_years THEN 'tear_down'
            WHEN abs(ln(second_real_income / first_real_income)) / years > $max_income_change
                THEN 'trimmed_income_change'
        END AS reason
    FROM buyer_arrivals
    WHERE hash(market, property_id) IN (FROM resold_homes('buyer_arrivals'))
    WINDOW home AS (PARTITION BY market, property_id ORDER BY arrival_date)
),
-- Incomes are those at the interviews, so the interviews date the pair.
surveyed AS (
    SELECT
        'survey_' || tenure || 's' AS sample,
        property_id, market, dollar_year, source_file, source_row,
        make_date(lag(survey_year) OVER home, 7, 1) AS first_date,
        make_date(survey_year, 7, 1) AS second_date,
        lag(survey_year) OVER home + 1 - known_year(year_built) AS first_age,
        weight,
        nullif(move_in_year + lag(move_in_year) OVER home IS NULL, false) AS after_vacancy,
        survey_year - lag(survey_year) OVER home AS years,
        lag(real_income) OVER home AS first_real_income,
        real_income AS second_real_income,
        CASE
            -- Households misremember the year, so a new one must postdate the last interview.
            WHEN move_in_year <= lag(move_in_year) OVER home
                OR move_in_year < lag(survey_year) OVER home THEN 'same_household'
            WHEN tenure <> lag(tenure) OVER home THEN 'tenure_changed'
        END AS reason
    FROM survey_arrivals
    WINDOW home AS (PARTITION BY market, property_id ORDER BY survey_year)
)
SELECT *, ln(second_real_income / first_real_income) AS log_income_change
FROM (FROM buyers UNION ALL BY NAME FROM surveyed)
WHERE first_date IS NOT NULL
