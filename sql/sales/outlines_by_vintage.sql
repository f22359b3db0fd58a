-- Each outline, with the column of the sales that it fills. Tracts are redrawn once a decade.
SELECT tract AS area, outline, crs, coalesce('tract_' || vintage // 10 * 10, 'tract') AS tract_column
FROM raw_tract_outlines
