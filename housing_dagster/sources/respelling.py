"""Ids whose separators or case change between years or files, and ids that match no others."""

from housing_dagster.errors import first_few
from housing_dagster.warehouse.sql import Connection, count

SAMPLE_ROWS = 200_000
DEPARTURE = 0.2
FEWEST_TWINS, NOTABLE_SHARE = 3, 0.01
# One home's prices are nearer than strangers' by this much, or else within this log difference.
NEARER, NEAR = 0.6, 0.1
EXPECTED_MATCHES = 10
MOST_NAMED = 3


def join_respelled(db: Connection, table: str) -> list[str]:
    """Give each home its latest spelling, if prices show that the spellings are of one home."""
    if not _has_several_styles(db, table):
        return []
    # 1-23 and 12-3 are two homes, and then 123 could be either.
    db.execute(
        f"""CREATE OR REPLACE TEMP TABLE respelled AS
            WITH shared AS (
                SELECT market, bare_id(property_id) AS bare FROM {table}
                GROUP BY ALL HAVING min(property_id) <> max(property_id))
            SELECT market, bare, arg_max(property_id, (sale_date, property_id)) AS latest,
                   list(DISTINCT property_id) AS spellings
            FROM (SELECT market, property_id, sale_date, bare_id(property_id) AS bare FROM {table})
            SEMI JOIN shared USING (market, bare)
            WHERE bare <> ''
            GROUP BY ALL HAVING count(DISTINCT nullif(parted_id(property_id), bare)) <= 1;
            CREATE OR REPLACE TEMP TABLE respelled AS
            FROM (SELECT market, latest, unnest(spellings) AS earlier FROM respelled)
            WHERE earlier <> latest"""
    )
    example = db.execute(
        "SELECT earlier, latest, count(*) OVER () FROM respelled ORDER BY 1, 2"
    ).fetchone()
    if not example:
        return []
    twins = (
        f"{example[2]:,} values of property_id differ from others only in separators or case, "
        f"as {example[0]} and {example[1]} do"
    )
    if not _prices_agree(db, table):
        if example[2] < NOTABLE_SHARE * count(db, table):
            return []
        return [f"{twins}. Their prices do not show them to be the same, so they are kept apart."]
    db.execute(
        f"""UPDATE {table} SET property_id = latest FROM respelled
            WHERE property_id = earlier AND {table}.market = respelled.market"""
    )
    return [f"{twins}. Their prices agree, so they are joined. Set exact_id = true to part them."]


def unmatched_ids(db: Connection, table: str) -> list[str]:
    """Note each file's year in which no home is one that sells at another time, as others' are."""
    step = count(db, table) // SAMPLE_ROWS + 1
    found = db.execute(
        f"""WITH homes AS (
                SELECT DISTINCT market, source_file, year(sale_date) AS year, property_id
                FROM {table}
                WHERE hash(property_id) % {step} = 0
                      AND property_id IS NOT NULL AND problem IS NULL),
            parts AS (
                SELECT market, source_file, year, count(*) AS homes, count_if(parts > 1) AS matched
                FROM (SELECT *, count(*) OVER (PARTITION BY market, property_id) AS parts
                      FROM homes)
                WHERE year BETWEEN 1902 AND 9998 GROUP BY ALL)
            SELECT DISTINCT source_file, year FROM (
                FROM parts
                QUALIFY matched = 0 AND homes * median(matched / homes) OVER (PARTITION BY market)
                    >= {EXPECTED_MATCHES})
            ORDER BY ALL"""
    ).fetchall()
    if not found:
        return []
    parts = first_few([f"{year} in {file}" for file, year in found], MOST_NAMED)
    return [
        f"The ids of {parts} match none elsewhere, though other years' do, so those sales form no "
        "pairs with the rest. If they are written another way, set `extract`, `digits` or `recode`."
    ]


def _has_several_styles(db: Connection, table: str) -> bool:
    """Most files write every id alike, which a sample shows at little cost.

    A large table is searched only if some file's year departs from the usual style.
    """
    step = count(db, table) // SAMPLE_ROWS + 1
    ((styles, departure),) = db.execute(
        f"""WITH styled AS (
                SELECT source_file, year(sale_date) AS year,
                       concat(regexp_replace(property_id, '[\\pL\\d]+', 'x', 'g'),
                              property_id = upper(property_id)) AS style
                FROM {table} WHERE rowid % {step} = 0 AND property_id IS NOT NULL),
            parts AS (
                SELECT source_file, year, style, count(*) AS rows,
                       sum(count(*)) OVER (PARTITION BY source_file, year) AS in_part,
                       sum(count(*)) OVER (PARTITION BY style) / sum(count(*)) OVER () AS usual
                FROM styled GROUP BY source_file, year, style)
            SELECT count(DISTINCT style), max(rows / in_part - usual) FILTER (in_part >= 100)
            FROM parts"""
    ).fetchall()
    return bool(styles > 1 and (step == 1 or departure is None or departure > DEPARTURE))


def _prices_agree(db: Connection, table: str) -> bool:
    """Compare each spelling's price, net of its year's, with its twin's and with a stranger's."""
    ((twins, own_gap, strangers_gap),) = db.execute(
        f"""WITH priced AS (
                SELECT market, property_id, year(sale_date) AS year, ln(price) AS paid
                FROM {table} WHERE price > 0 AND problem IS NULL),
            usual AS (SELECT market, year, median(paid) AS usual FROM priced GROUP BY ALL),
            spelled AS (
                SELECT market, earlier, property_id = latest AS is_latest, paid - usual AS level
                FROM (SELECT *, unnest([earlier, latest]) AS property_id FROM respelled)
                JOIN priced USING (market, property_id) JOIN usual USING (market, year)),
            twins AS (
                SELECT market, earlier, median(level) FILTER (is_latest) AS later,
                       median(level) FILTER (NOT is_latest) AS before
                FROM spelled GROUP BY ALL HAVING later + before IS NOT NULL)
            SELECT count(*), median(abs(later - before)), median(abs(later - stranger))
            FROM (SELECT *, lag(before) OVER (ORDER BY hash(earlier), earlier, market) AS stranger
                  FROM twins)"""
    ).fetchall()
    return bool(twins >= FEWEST_TWINS and own_gap <= max(NEARER * strangers_gap, NEAR))
