-- Each fit's caveat. Foreclosures rise steeply with LTV, which one equation for all sales misses.
-- The index then falls too far in a bust.
SELECT
    market, model, sample, equations,
    nullif(concat_ws(' ', found.caveat, CASE
        WHEN equations = 'single' AND foreclosures >= greatest(30, 0.05 * (sales - homes))
            THEN 'One equation also serves foreclosures, and may overstate the share under water: '
                || 'set equations = "separate".'
    END), '') AS caveat
FROM new_ltv_fits
LEFT JOIN new_ltv_caveats AS found USING (market)
