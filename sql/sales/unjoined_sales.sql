-- What located_sales comes to in a study that has nothing to join to its sales.
SELECT * REPLACE (known_year(year_built) AS year_built), false AS in_properties FROM parcel_sales
