-- The areas at $level, where each of their figures comes from, and why one cannot be used.
WITH chosen AS (FROM new_census_tables WHERE chosen),
cells AS (FROM new_census_cells SEMI JOIN chosen USING (survey_year, area, topic, source)),
figures AS (
    SELECT
        survey_year, area,
        max(value) FILTER (category = 'owners') AS owners,
        max(value) FILTER (category = 'renters') AS renters,
        max(value) FILTER (category = 'married_with_children') AS married_with_children,
        max(value) FILTER (category = 'married_no_children') AS married_no_children,
        max(value) FILTER (category = 'single_parent') AS single_parent,
        max(value) FILTER (category = 'single') AS single,
        max(value) FILTER (category = 'latitude') AS latitude,
        max(value) FILTER (category = 'longitude') AS longitude,
        coalesce(
            max(value) FILTER (category = 'property_tax_rate'),
            max(value) FILTER (category = 'real_estate_taxes')
                / max(value) FILTER (category = 'aggregate_value')
        ) AS property_tax_rate
    FROM cells
    WHERE category IS NOT NULL
    GROUP BY ALL
),
offers AS (
    SELECT survey_year, area, amount,
           topic = 'owner_income' OR topic = 'family' AND source <> 'DP02' AS of_owners,
           if(topic = 'owner_income', 'income', topic) AS topic
    FROM chosen
    WHERE topic IN ('income', 'owner_income', 'home_value', 'owner_age', 'family')
    UNION ALL
    SELECT survey_year, area, NULL, false, 'tax_rate' FROM figures WHERE property_tax_rate >= 0
),
units AS (
    SELECT
        coalesce(survey_year, $default_year) AS survey_year,
        census_code(area) AS area,
        min((source_file, source_row))[1] AS source_file,
        min((source_file, source_row))[2] AS source_row
    FROM raw_census
    WHERE census_level(census_code(area)) = $level
    GROUP BY 1, 2
),
vintages AS (SELECT DISTINCT survey_year FROM offers WHERE topic = 'home_value'),
-- The finest area that has a topic stands in. Dollars must be of the same year; the rest, the nearest.
stand_ins AS (
    SELECT units.survey_year, units.area, topic, offers.area AS donor,
           offers.survey_year AS donor_year, of_owners, amount
    FROM (SELECT *, unnest([area, left(area, 5), left(area, 2), 'US']) AS wider FROM units) AS units
    JOIN offers ON offers.area = wider
    WHERE offers.survey_year = units.survey_year OR topic NOT IN ('income', 'home_value')
    QUALIFY row_number() OVER (
        PARTITION BY units.survey_year, units.area, topic
        ORDER BY census_level(donor) = 'nation', length(donor) DESC,
                 abs(donor_year - units.survey_year), donor_year DESC, of_owners DESC
    ) = 1
),
sources AS (
    SELECT
        survey_year, area,
        any_value(donor) FILTER (topic = 'income') AS income_from,
        bool_or(of_owners) FILTER (topic = 'income') AS owners_own_incomes,
        any_value(donor) FILTER (topic = 'home_value') AS home_value_from,
        any_value(donor) FILTER (topic = 'owner_age') AS age_from,
        any_value(donor_year) FILTER (topic = 'owner_age') AS age_year,
        any_value(donor) FILTER (topic = 'family') AS family_from,
        any_value(donor_year) FILTER (topic = 'family') AS family_year,
        any_value(amount) FILTER (topic = 'family') AS families,
        coalesce(bool_or(of_owners) FILTER (topic = 'family'), true) AS owners_own_families,
        any_value(donor) FILTER (topic = 'tax_rate') AS tax_rate_from,
        any_value(donor_year) FILTER (topic = 'tax_rate') AS tax_rate_year
    FROM stand_ins
    GROUP BY ALL
),
-- With no table of tenure, an area's own brackets count its owners and its households.
counted AS (
    SELECT
        survey_year, area,
        max(amount) FILTER (topic = 'home_value') AS homes,
        max(amount) FILTER (topic = 'income') AS incomes,
        max(amount) FILTER (topic = 'renter_income') AS renter_incomes
    FROM new_census_tables
    WHERE adds_up
    GROUP BY ALL
),
metros AS (
    SELECT county, market, name FROM raw_metro_definitions
    WHERE NOT coalesce(area_type ILIKE 'micro%', false)
),
described AS (
    SELECT
        units.*, sources.* EXCLUDE (survey_year, area),
        $level AS level,
        left(units.area, 2) AS state,
        if($level <> 'state', left(units.area, 5), NULL) AS county,
        if($level <> 'state' AND EXISTS (FROM metros),
           coalesce(metros.market, left(units.area, 2) || '999'), NULL) AS metro,
        metros.name AS metro_name,
        coalesce(own.owners, homes) AS owners,
        coalesce(own.renters, renter_incomes, incomes - coalesce(own.owners, homes)) AS given_renters,
        if(given_renters < 0, 0, given_renters) AS renters,
        coalesce(family.married_with_children, 0) / families AS married_with_children,
        coalesce(family.married_no_children, 0) / families AS married_no_children,
        coalesce(family.single_parent, 0) / families AS single_parent,
        coalesce(family.single, 0) / families AS single,
        taxed.property_tax_rate,
        point.latitude,
        point.longitude
    FROM units
    SEMI JOIN vintages USING (survey_year)
    LEFT JOIN sources USING (survey_year, area)
    LEFT JOIN counted USING (survey_year, area)
    LEFT JOIN figures AS own USING (survey_year, area)
    LEFT JOIN figures AS family ON family.survey_year = family_year AND family.area = family_from
    LEFT JOIN figures AS taxed ON taxed.survey_year = tax_rate_year AND taxed.area = tax_rate_from
    LEFT JOIN (SELECT area, arg_max(COLUMNS('l.*itude'), survey_year) FROM figures GROUP BY area)
        AS point ON point.area = units.area
    LEFT JOIN metros ON metros.county = left(units.area, 5)
)
SELECT
    *,
    CASE
        WHEN state = '72' THEN 'puerto_rico'
        WHEN state NOT IN $states THEN 'not_in_a_state'
        WHEN owners = 0 THEN 'no_owners'
        WHEN owners IS NULL OR renters IS NULL THEN 'no_tenure'
        WHEN home_value_from IS NULL THEN 'no_home_values'
        WHEN income_from IS NULL THEN 'no_incomes'
    END AS reason
FROM described
