-- Macros that word the report's figures.

CREATE MACRO percent_text(share) AS format('{:.1f}%', 100 * share);
CREATE MACRO span_text(low, high, scale := 100, digits := 1) AS
    printf('%.' || digits || 'f to %.' || digits || 'f', scale * low, scale * high);
CREATE MACRO dollars_text(amount) AS if(amount < 0, '-', '') || CASE
    WHEN abs(amount) >= 1e9 THEN format('${:,.1f} billion', abs(amount) / 1e9)
    WHEN abs(amount) >= 1e6 THEN format('${:,.1f} million', abs(amount) / 1e6)
    ELSE format('${:,.0f}', abs(amount))
END;
CREATE MACRO quarter_text(day) AS year(day) || ' Q' || quarter(day);
CREATE MACRO period_text(day, frequency) AS CASE frequency
    WHEN 'month' THEN strftime(day, '%Y-%m')
    WHEN 'quarter' THEN quarter_text(day)
    WHEN 'year' THEN year(day)::VARCHAR
END;
CREATE MACRO moved_text(rate) AS
    if(rate < 0, 'fell ', 'rose ') || format('{:.2f}% a year', 100 * abs(rate));
CREATE MACRO ltv_caveats(converged, assumed_ltv, caveat) AS nullif(concat_ws(' ',
    if(NOT converged, 'The fit DID NOT CONVERGE.', NULL),
    format('Loans are ASSUMED at {:.0f}% of the price.', 100 * assumed_ltv), caveat), '');
-- What Rosenthal (2014) found in the American Housing Survey, roughly.
CREATE MACRO rosenthals_rate(specification) AS
    CASE specification WHEN 'survey_owners' THEN -0.005 WHEN 'survey_renters' THEN -0.022 END;
CREATE MACRO city_of(name) AS regexp_extract(name, '^[^-,/]+') || regexp_extract(name, ', ..');
CREATE MACRO index_caveat(verdict, reasons) AS CASE verdict
    WHEN 'doubtful' THEN 'This index is DOUBTFUL. ' || reasons
    WHEN 'unusable' THEN 'No index is usable. ' || reasons
END;
CREATE MACRO tier_caveat(verdict, reasons) AS CASE verdict
    WHEN 'doubtful' THEN 'The corrected tiers are DOUBTFUL: do not quote these tiers alone. ' || reasons
    WHEN 'unusable' THEN 'The corrected tiers are UNUSABLE: do not quote these tiers. ' || reasons
END;
CREATE MACRO growth_text(profile) AS format(
    'Prices {} from {} to {} (interval {}%), on {:,} {}, by the {} index.',
    moved_text(profile.price_growth),
    period_text(profile.price_base_period, profile.price_frequency),
    period_text(profile.price_period, profile.price_frequency),
    span_text(profile.price_growth_low, profile.price_growth_high, digits := 2),
    profile.price_observations, if(profile.price_pairs IS NULL, 'sales', 'repeat sales'),
    profile.price_estimator);
CREATE MACRO p_text(p) AS if(p < 0.001, '< 0.001', format('{:.3f}', p));
