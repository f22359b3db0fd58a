"""DuckDB storage: one file per table, a catalog of views over them, and the SQL runner."""
