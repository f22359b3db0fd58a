-- Each step stores the rows that it set aside in its own file; this gathers them.
FROM query_table($excluded_tables)
