SELECT
    coalesce(regexp_extract(name, '^[^-,/]+'), area) AS area,
    year(period) || ' Q' || quarter(period) AS quarter,
    format('{:.0f}', dhai) AS DHAI,
    format('{:.0f} to ', dhai_low) || coalesce(format('{:.0f}', dhai_high), 'no cost')
        AS "other expectations",
    format('${:,.0f}', owner_cost) AS "owner cost",
    format('${:,.0f}', family_income) AS "family income",
    nullif(status, 'ok') AS note
FROM dhai
QUALIFY row_number() OVER (PARTITION BY dhai.area ORDER BY status = 'ok' DESC, period DESC) = 1
ORDER BY level <> 'nation', level <> 'region', dhai.dhai
