-- The market partitions: every market that has a readable sale.
SELECT DISTINCT market AS partition FROM raw_sales WHERE problem IS NULL
