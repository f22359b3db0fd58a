"""Names in place of codes and keys, and digits that an interval supports."""

import pytest

from housing_dagster.geography.names import PlaceNames
from housing_dagster.schemas.vocabulary import name_for
from housing_dagster.warehouse.sql import connect
from housing_dagster.wording import define_wording, readable


def test_a_code_alone_names_a_metro_a_county_and_a_state():
    places = PlaceNames.of(["19820", "26163", "26", "49180"])
    assert places.full("19820") == "Detroit-Warren-Dearborn, MI"
    assert [places.short(code) for code in ("19820", "26163", "26", "49180")] == [
        "Detroit, MI",
        "Wayne County, MI",
        "Michigan",
        "Winston-Salem, NC",
    ]


@pytest.mark.parametrize(
    ("codes", "lookalike"),
    [(["53033", "53202", "53204", "53205"], "53033"), ([str(n) for n in range(1, 14)], "12")],
    ids=["ZIP codes", "districts"],
)
def test_a_code_that_is_a_places_only_by_chance_is_not_named(codes, lookalike):
    assert PlaceNames.of([lookalike]).full(lookalike) != lookalike
    assert PlaceNames.of(codes).full(lookalike) == lookalike
    assert PlaceNames.of(codes, {lookalike: "Harbour"}).short(lookalike) == "Harbour"


@pytest.mark.parametrize(
    ("stored", "read"),
    [
        ("In 19820, 16980: case_shiller", "In Detroit, MI; Chicago, IL: Case-Shiller"),
        ("It cost $19820, in raw/19820.csv.", "It cost $19820, in raw/19820.csv."),
        ("The rule short_hold removes 9", 'The rule "Resold too soon" removes 9'),
        ("prices: from DV_MT DV_PAC; income", "prices: from Mountain and Pacific; income"),
        ("It holds constant square_feet.", "It holds constant square feet."),
        (
            "Rules skipped: multi_parcel (no deed_id).",
            'Rules skipped: "One price for several parcels" (no deed_id).',
        ),
    ],
)
def test_a_stored_note_is_read_with_names(stored, read):
    assert readable(stored, PlaceNames.of(["19820", "16980"])) == read


def test_a_key_with_no_declared_name_is_still_read_as_words():
    assert name_for("specification", "before_heckman") == "Before Heckman's correction"
    assert name_for("scenario", "no_salt_cap") == "No SALT cap"


@pytest.mark.parametrize(
    ("margin", "estimate", "interval"),
    [
        (0.0004, "12.35", "12.31 to 12.39"),
        (0.0015, "12.35", "12.20 to 12.50"),
        (0.006, "12.3", "11.7 to 12.9"),
        (0.07, "12", "5 to 19"),
        (0.5, "10", "-40 to 60"),
    ],
)
def test_an_estimate_is_rounded_to_what_its_interval_supports(margin, estimate, interval):
    with connect() as db:
        define_wording(db, PlaceNames())
        worded = "SELECT estimate_text($1, $2, $3), span_text($2, $3)"
        found = db.execute(worded, [0.123456, 0.123456 - margin, 0.123456 + margin]).fetchall()
    assert found == [(estimate, interval)]
