-- Every raw sale, with the first rule that it breaks. A placeholder is no home's id.
SELECT located_sales.* REPLACE (if(placeholder, NULL, property_id) AS property_id), reason
FROM located_sales
LEFT JOIN new_sale_flags USING (source_file, source_row)
