WITH levels AS (
    SELECT scenario, tax_year, level, sum(total) AS total, sum(owners) AS owners, sum(gain) AS gain
    FROM tax_benefits
    GROUP BY ALL
)
SELECT format('under {} in {}, the {} rows do not sum to the nation', scenario, tax_year, own.level)
FROM levels AS own
LEFT JOIN (FROM levels WHERE level = 'nation') AS nation USING (scenario, tax_year)
WHERE NOT coalesce(
    greatest(abs(own.total - nation.total), abs(own.owners - nation.owners),
             abs(own.gain - nation.gain)) <= 1e-6 * nation.owners, false)
