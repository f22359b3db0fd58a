SELECT
    '' AS part, 'Log value' AS fit, named('trait', trait) || ' ' || level AS term, estimate, std_error,
    format('{:,}', sum(homes) OVER (PARTITION BY trait)::BIGINT) AS size, NULL::VARCHAR AS caveat
FROM hedonic_model
ORDER BY trait, length(level), level
