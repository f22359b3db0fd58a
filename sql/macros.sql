-- Macros that every working connection knows.

-- Reading cells. Each read_* gives NULL for a text that it cannot read.

-- Strips spaces, the quotes that keep a code as text ('007' and ="007"), and the .0 of a code
-- that was saved as a number.
CREATE MACRO tidy(cell) AS CASE
    WHEN regexp_matches(cell, '^[\s\x{A0}\x{FEFF}''=]|[\s\x{A0}]$|\.0$') THEN regexp_replace(
        regexp_replace(cell, '^[\s\x{A0}\x{FEFF}]+|[\s\x{A0}]+$', '', 'g'),
        '^(?:''([^'']*)''|''(\d+)|="(.*)"|(-?\d+)\.0)$', '\1\2\3\4')
    ELSE cell
END;

CREATE MACRO unless_missing(cell, marks) AS if(list_contains(marks, lower(cell)), NULL, cell);

-- A part may be empty, as the unit of a house is, but not the first.
CREATE MACRO compound_key(parts) AS CASE WHEN parts[1] IS NOT NULL THEN array_to_string(
    list_transform(parts, lambda part: regexp_replace(coalesce(part, ''), '[|\\]', '\\\0', 'g')),
    '|') END;

-- A spreadsheet writes a long id as 1.23457E+11, which would merge different homes.
CREATE MACRO read_code(cell) AS if(regexp_matches(cell, '^\d[.,]\d+[Ee]\+\d+$'), NULL, cell);

CREATE MACRO read_flag(cell) AS CASE
    WHEN lower(cell) IN ('1', 'true', 't', 'yes', 'y') THEN true
    WHEN lower(cell) IN ('0', 'false', 'f', 'no', 'n') THEN false
END;

CREATE MACRO bare_number(cell) AS regexp_replace(
    replace(regexp_replace(cell, '[$€£\s\x{A0}\x{202F}''’]|USD', '', 'g'), '−', '-'),
    '^\((.*)\)$', '-\1');

CREATE MACRO read_point_number(cell) AS CASE
    WHEN isfinite(TRY_CAST(cell AS DOUBLE)) THEN TRY_CAST(cell AS DOUBLE)
    WHEN regexp_matches(bare_number(cell), '^[-+]?(\d+|\d{1,3}(,\d{3})+)(\.\d*)?$')
        THEN TRY_CAST(replace(bare_number(cell), ',', '') AS DOUBLE)
END;

CREATE MACRO read_comma_number(cell) AS CASE
    WHEN regexp_matches(bare_number(cell), '^[-+]?(\d+|\d{1,3}(\.\d{3})+)(,\d*)?([Ee][-+]?\d+)?$')
        THEN TRY_CAST(translate(bare_number(cell), ',.', '.') AS DOUBLE)
END;

-- True for 1.5, 0.125, 1234.567 and 1,234,567; not for 1.234 or 1,234, which could be either.
CREATE MACRO only_decimal_point(cell) AS regexp_matches(cell,
    '\.(\d\d?|\d{4,})(\D|$)|(^\D*0|\d{4})\.\d|,\d{3}[.,]\d');

CREATE MACRO whole_number(number) AS if(number = round(number), TRY_CAST(number AS BIGINT), NULL);

-- The date as it was written: a time zone does not move a sale to another day.
CREATE MACRO without_time(cell) AS regexp_replace(cell, '[T ]+\d\d?:\d\d.*$', '');

-- Transforms.

CREATE MACRO years_between(earlier, later) AS date_diff('day', earlier, later) / 365.25;

-- Why a date of a sale or an appraisal cannot be used. Records mark an unknown one with 1900 or 9999.
CREATE MACRO date_problem(day, earliest, latest) AS CASE
    WHEN day <= DATE '1901-01-01' OR year(day) = 9999 THEN 'placeholder_date'
    WHEN day > current_date THEN 'future_date'
    WHEN day < earliest::DATE OR day > latest::DATE THEN 'outside_dates'
END;

-- Assessors write 0 or 9999 for a year that they do not know.
CREATE MACRO known_year(year) AS if(year BETWEEN 1000 AND 2200, year, NULL);

-- One row per area and month from a table of (area, date, value). Weekly values are averaged; a
-- quarterly or annual value covers its months. A gap stays a gap. Floating-point sums are ordered
-- so that the thread count cannot change them.
CREATE MACRO by_month(series) AS TABLE
WITH monthly AS (
    SELECT area, date_trunc('month', date)::DATE AS month, avg(value ORDER BY date) AS value
    FROM query_table(series)
    GROUP BY ALL
),
spacing AS (
    SELECT
        area,
        CASE
            WHEN count(DISTINCT month(month)) = 1 THEN 12
            WHEN count(DISTINCT month(month) % 3) = 1 THEN 3
            ELSE 1
        END AS months
    FROM monthly
    GROUP BY area
)
SELECT
    area,
    make_date(year(month), (month(month) - 1) // months * months + 1 + step, 1) AS month,
    value
FROM monthly
JOIN spacing USING (area)
JOIN range(12) AS steps(step) ON step < months;
