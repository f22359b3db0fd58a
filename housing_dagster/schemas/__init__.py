"""One pandera schema per table. It drives validation, DuckDB types and comments, and the UI."""
