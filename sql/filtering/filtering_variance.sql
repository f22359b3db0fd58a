WITH by_market AS (
    SELECT
        market,
        var_samp(rate ORDER BY zip) AS variance,
        avg(std_error ** 2 ORDER BY zip) AS sampling_variance
    FROM filtering_zip
    WHERE status = 'ok'
    GROUP BY market
    HAVING count(*) > 1
),
both_kinds AS (
    FROM by_market
    JOIN filtering_rates USING (market)
    WHERE specification = 'baseline' AND status = 'ok'
),
components AS (
    SELECT
        'within' AS component,
        avg(variance ORDER BY market) AS variance,
        avg(sampling_variance ORDER BY market) AS sampling_variance,
        count(*) AS markets
    FROM both_kinds
    UNION ALL
    SELECT 'across', var_samp(rate ORDER BY market), avg(std_error ** 2 ORDER BY market), count(*)
    FROM both_kinds
)
SELECT *, variance - sampling_variance AS net_variance FROM components
