-- Each analysis's latest word on each market.
WITH tiers AS (
    FROM quoted_tiers
    WHERE status = 'ok'
    QUALIFY pairs >= median(pairs) OVER (PARTITION BY market, tier) / 3
),
growth AS (
    SELECT
        market, tier, base_period, period,
        nullif(years_between(base_period, period), 0) AS years,
        ln(level / 100) / years AS growth,
        $normal_95 * log_std_error / abs(years) AS margin,
        tier = max(tier) OVER (PARTITION BY market) AS highest
    FROM tiers
    QUALIFY period = max(period) OVER (PARTITION BY market, tier)
),
filtering AS (
    FROM filtering_rates
    JOIN (SELECT market, max(second_date) AS last_date FROM income_pairs GROUP BY market)
        USING (market)
    WHERE status = 'ok' AND specification IN ('baseline', 'survey_owners')
    QUALIFY row_number() OVER (PARTITION BY market ORDER BY specification) = 1
),
affordability AS (
    SELECT area AS market, * FROM dhai
    WHERE level = 'metro' AND dhai IS NOT NULL
    QUALIFY period = max(period) OVER (PARTITION BY area)
),
under_water AS (
    FROM ltv_distribution
    WHERE status = 'ok' AND model <> 'index' AND sample = $sample
    QUALIFY row_number() OVER (
        PARTITION BY market ORDER BY list_position($models, model), equations DESC, period DESC) = 1
),
matchings AS (
    SELECT
        tax_year,
        min(total) / max(total) FILTER (matching = $matching) AS least,
        max(total) / max(total) FILTER (matching = $matching) AS most
    FROM tax_matching
    WHERE level = 'nation'
    GROUP BY tax_year
),
taxes AS (
    SELECT area AS market, * FROM tax_benefits
    LEFT JOIN matchings USING (tax_year)
    WHERE scenario = 'current_law' AND level = 'metro' AND NOT ends_with(area, '999')
    QUALIFY tax_year = max(tax_year) OVER (PARTITION BY area)
),
markets AS (
    SELECT market FROM index_verdict UNION SELECT market FROM filtering
    UNION SELECT market FROM affordability UNION SELECT market FROM under_water
    UNION SELECT market FROM taxes
),
definitions AS (
    SELECT market, min(name) AS name, min(county) AS county FROM raw_metro_definitions GROUP BY 1
),
homes AS (SELECT market, median(COLUMNS('l.*itude')) FROM sales GROUP BY market)
SELECT
    market, definitions.name, county,
    coalesce(centre.latitude, homes.latitude) AS latitude,
    coalesce(centre.longitude, homes.longitude) AS longitude,
    whole.growth AS price_growth,
    whole.growth - $normal_95 * whole.growth_std_error AS price_growth_low,
    whole.growth + $normal_95 * whole.growth_std_error AS price_growth_high,
    if(whole.improvements_matter, whole.growth_net_of_improvements, NULL) AS price_growth_net,
    whole.first_period AS price_base_period,
    whole.last_period AS price_period,
    whole.period_length AS price_frequency,
    if(list_contains($from_all_sales, whole.estimator), NULL, whole.observations) AS price_pairs,
    whole.observations AS price_observations,
    whole.estimator AS price_estimator,
    foremost.verdict AS price_verdict,
    foremost.reasons AS price_reasons,
    low.growth AS low_tier_growth,
    low.growth - low.margin AS low_tier_growth_low,
    low.growth + low.margin AS low_tier_growth_high,
    high.growth AS high_tier_growth,
    high.growth - high.margin AS high_tier_growth_low,
    high.growth + high.margin AS high_tier_growth_high,
    low.base_period AS tier_base_period,
    low.period AS tier_period,
    if(tier_verdict.basis = 'tiers', test.p_value, NULL) AS tier_p_value,
    tier_verdict.verdict AS tier_verdict,
    tier_verdict.reasons AS tier_reasons,
    tier_verdict.basis AS tier_basis,
    tier_correction,
    filtering.rate AS filtering_rate,
    filtering.ci_low AS filtering_rate_low,
    filtering.ci_high AS filtering_rate_high,
    filtering.last_date AS filtering_date,
    filtering.pairs AS filtering_pairs,
    filtering.caveat AS filtering_caveat,
    dhai, dhai_low, dhai_high,
    affordability.period AS dhai_period,
    affordability.carried AS dhai_carried,
    share_above_100 AS share_under_water,
    share_above_100_low AS share_under_water_low,
    share_above_100_high AS share_under_water_high,
    under_water.period AS ltv_period,
    under_water.model AS ltv_model,
    converged AS ltv_converged,
    assumed_ltv,
    under_water.caveat AS ltv_caveat,
    per_owner AS tax_benefit_per_owner,
    per_owner * least AS tax_benefit_per_owner_low,
    per_owner * most AS tax_benefit_per_owner_high,
    tax_year AS benefit_year
FROM markets
LEFT JOIN definitions USING (market)
LEFT JOIN raw_metro_centers AS centre USING (market)
LEFT JOIN homes USING (market)
LEFT JOIN (FROM index_verdict WHERE headline) AS whole USING (market)
LEFT JOIN leading_indexes AS foremost USING (market)
LEFT JOIN tier_verdict USING (market)
LEFT JOIN (FROM growth WHERE tier = 1) AS low USING (market)
LEFT JOIN (FROM growth WHERE tier > 1 AND highest) AS high USING (market)
LEFT JOIN (FROM tier_test WHERE hypothesis = 'all') AS test USING (market)
LEFT JOIN (SELECT market, max(abs(ln(raw_level / level))) AS tier_correction FROM tier_index GROUP BY 1)
    USING (market)
LEFT JOIN filtering USING (market)
LEFT JOIN affordability USING (market)
LEFT JOIN under_water USING (market)
LEFT JOIN taxes USING (market)
