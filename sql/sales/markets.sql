-- The market partitions: every market that has a readable sale.
SELECT DISTINCT market AS partition FROM located_sales WHERE problem IS NULL AND market IS NOT NULL
