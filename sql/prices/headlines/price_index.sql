WITH passed_over AS (
    SELECT market, format('case_shiller is {}: {}', verdict, reasons) AS why
    FROM index_verdict
    WHERE estimator = 'case_shiller' AND verdict <> 'sound'
),
truth AS (FROM planted_truth WHERE quantity = 'price_index')
SELECT
    chosen.market,
    if(headline, estimator, NULL) AS estimator,
    verdict,
    if(headline, period_text(first_period, period_length), NULL) AS "from",
    if(headline, period_text(last_period, period_length), NULL) AS "to",
    if(headline, format('{:.1f}', final_level), NULL) AS level,
    if(headline, format('{:.1f} to {:.1f}', final_level_low, final_level_high), NULL) AS interval,
    if(headline, format('{:+.2f}', 100 * growth), NULL) AS growth,
    format('{:+.2f}', 100 * ln(last.value / base.value) / ((last_period - first_period) / 365.25))
        AS planted,
    list_filter([
        CASE
            WHEN NOT headline THEN format('No index is usable. {}: {}', estimator, reasons)
            WHEN verdict <> 'sound' THEN format('{} is {}: {}', estimator, verdict, reasons)
        END,
        if(estimator <> 'case_shiller', why, NULL)
    ], lambda remark: remark IS NOT NULL) AS remarks
FROM leading_indexes AS chosen
LEFT JOIN passed_over USING (market)
LEFT JOIN truth AS base ON (base.market, base.period) = (chosen.market, first_period)
LEFT JOIN truth AS last ON (last.market, last.period) = (chosen.market, last_period)
ORDER BY chosen.market
