-- The rows that remain after each rule.
SELECT *, start - sum(removed) OVER (PARTITION BY source ORDER BY step) AS remaining
FROM removals
