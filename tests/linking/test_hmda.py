"""The match to HMDA, on rows whose fate can be read off by eye."""

import json

import pandas as pd
import pytest

from housing_dagster.assets.graph import build_graph
from housing_dagster.errors import ConfigurationError, DataError
from housing_dagster.estimators.linking.match_quality import match_quality
from housing_dagster.study.config import load_study
from tests.helpers import SALES, build_only, query, reasons, write_study

pytestmark = pytest.mark.slow
HMDA = SALES + '[[hmda]]\npath = "hmda*.csv"\n'
TRACT = "55079000100"


def new_loans(*changes):
    """Each loan's income is its place in the list, from 1."""
    usual = {"activity_year": 2019, "lei": "L1", "census_tract": TRACT, "action_taken": 1}
    usual |= {"loan_purpose": 1, "lien_status": 1, "property_value": "NA", "occupancy_type": 1}
    return pd.DataFrame(usual | {"income": n} | each for n, each in enumerate(changes, start=1))


def old_loans(*changes):
    usual = {"as_of_year": 2015, "respondent_id": "0000000077", "state_code": 55, "county_code": 79}
    usual |= {"census_tract_number": "1.0", "action_taken": 1, "loan_purpose": 1, "lien_status": 1}
    rows = (
        usual | {"applicant_income_000s": n} | each for n, each in enumerate(changes, start=101)
    )
    return pd.DataFrame(rows)


def sales(**changes):
    usual = {"sale_date": "2019-06-01", "price": 300_000, "tract": TRACT}
    return pd.DataFrame(usual | {"property_id": home} | each for home, each in changes.items())


def matched(folder, settings="[linking]\nmin_match_rate = 0\nmax_false_match_rate = 1", **files):
    build_only(write_study(folder, HMDA + settings, **files), "hmda_matches")
    return dict(query(folder, "SELECT property_id, income / 1000 FROM hmda_matches").values)


def test_a_match_allows_for_rounding_and_is_unique_both_ways(tmp_path):
    deeds = sales(
        low_edge={"loan_amount": 100_000},
        high_edge={"loan_amount": 119_999},
        two_loans={"loan_amount": 125_000},
        rival={"loan_amount": 131_000},
        other_rival={"loan_amount": 139_000},
        cheap={"loan_amount": 145_000, "price": 200_000},
        dear={"loan_amount": 145_000, "price": 298_000},
        refused={"loan_amount": 155_000},
        refinanced={"loan_amount": 165_000},
        second={"loan_amount": 175_000},
        other_year={"loan_amount": 185_000},
        other_tract={"loan_amount": 195_000},
        cash={},
        rounded_up={"loan_amount": 100_500, "sale_date": "2015-06-01"},
        rounded_down={"loan_amount": 110_499, "sale_date": "2015-06-01", "tract": "55079012710"},
        off_by_one={"loan_amount": 120_501, "sale_date": "2015-06-01"},
        too_early={"loan_amount": 101_000, "sale_date": "2014-06-01"},
    )
    new = new_loans(
        *({"loan_amount": amount} for amount in (105_000, 115_000, 125_000, 125_000, 135_000)),
        {"loan_amount": 145_000, "property_value": 205_000},
        {"loan_amount": 145_000, "property_value": 305_000},
        {"loan_amount": 155_000, "action_taken": 3},
        {"loan_amount": 165_000, "loan_purpose": 31},
        {"loan_amount": 175_000, "lien_status": 2},
        {"loan_amount": 185_000, "activity_year": 2020},
        {"loan_amount": 195_000, "census_tract": "55079000200"},
        {"loan_amount": 245_000, "property_value": 305_000},
    )
    old = old_loans(
        {"loan_amount_000s": 101},
        {"loan_amount_000s": 110, "census_tract_number": "127.1"},
        {"loan_amount_000s": 120},
    )
    assert matched(tmp_path, sales=deeds, hmda_new=new, hmda_old=old) == {
        **{"low_edge": 1, "high_edge": 2, "cheap": 6, "dear": 7},
        **{"rounded_up": 101, "rounded_down": 102},
    }
    rates = query(tmp_path, "FROM hmda_match_rates").set_index(["split", "part"])
    counts = ["sales", "cash", "outside_hmda", "no_fit", "ambiguous", "matches", "match_rate"]
    assert list(rates.loc[("all", 0), counts]) == [17, 1, 1, 6, 3, 6, 0.4]
    assert list(rates.loc["year"].matches) == [0, 2, 4]
    assert rates.loc["price"].sales.sum() == 17


def test_lenders_tell_like_loans_apart_by_id_or_by_a_name_that_is_learnt(tmp_path):
    alike = {"loan_amount": 505_000}
    loans = new_loans(
        alike | {"lei": "L2"}, alike, *({"loan_amount": 10_000 * n + 5000} for n in (10, 20, 30))
    )
    by_id = sales(a=alike | {"lender": "L1"}, b=alike | {"lender": "l2"})
    by_id = pd.concat([by_id, sales(unreported={"loan_amount": 105_000, "lender": "L3"})])
    assert matched(tmp_path, sales=by_id, hmda=loans) == {"a": 2, "b": 1}

    known = {
        f"known{n}": {"loan_amount": n * 100_000, "lender": "First Bank, N.A."} for n in (1, 2, 3)
    }
    by_name = sales(a=alike | {"lender": "FIRST BANK NA"}, **known)
    assert matched(tmp_path, sales=by_name) == {"a": 2, "known1": 3, "known2": 4, "known3": 5}
    assert "a" not in matched(tmp_path, sales=by_name[:3])


def test_each_year_takes_the_tracts_of_its_own_vintage(tmp_path):
    tracts = {f"tract_{year}": f"5507900{year}" for year in (2000, 2010, 2020)}
    years = {2011: 2000, 2012: 2010, 2021: 2010, 2022: 2020}
    deeds = sales(**{f"in_{y}": {"sale_date": f"{y}-06-01", "loan_amount": 105_000} for y in years})
    loans = new_loans(
        *(
            {
                "activity_year": year,
                "census_tract": tract,
                "loan_amount": 105_000,
                "income": name[6:],
            }
            for year in years
            for name, tract in tracts.items()
        )
    )
    homes = deeds[["property_id"]].assign(**tracts)
    files = {"sales": deeds.drop(columns="tract"), "hmda": loans, "homes": homes}
    found = matched(tmp_path, '[[properties]]\npath = "homes.csv"', **files)
    assert found == {f"in_{year}": vintage for year, vintage in years.items()}


def test_a_tract_that_was_split_is_compared_with_its_parts(tmp_path):
    amounts = range(105_000, 305_000, 20_000)
    deeds = sales(**{f"h{n}": {"sale_date": "2023-06-01", "loan_amount": n} for n in amounts})
    parts = ["55079000101", "55079000102"] * 5
    loans = new_loans(*({"loan_amount": n} for n in amounts)).assign(activity_year=2023)
    assert len(matched(tmp_path, sales=deeds, hmda=loans.assign(census_tract=parts))) == 10

    write_study(tmp_path, HMDA, hmda=loans.assign(census_tract="55079000200"))
    built = build_only(tmp_path, "hmda_matches")
    assert built["hmda_matches"].warnings[0].startswith("10 of 10 sales have no tract that HMDA")
    assert list(query(tmp_path, "FROM hmda_match_quality").verdict) == ["unusable"]


def test_files_that_overlap_count_a_loan_once(tmp_path):
    loans = new_loans({"loan_amount": 105_000}, *[{"loan_amount": 205_000, "income": 9}] * 2)
    deeds = sales(a={"loan_amount": 105_000}, b={"loan_amount": 205_000})
    assert matched(tmp_path, sales=deeds, hmda_county=loans, hmda_state=loans) == {"a": 1}
    build_only(tmp_path, "exclusions")
    assert list(reasons(tmp_path, "hmda_loans").values()) == ["duplicate"] * 3


def test_sales_with_no_loans_before_2018_are_not_matched(tmp_path):
    deeds, loans = sales(a={"sale_date": "2015-06-01"}), old_loans({"loan_amount_000s": 240})
    assert matched(tmp_path, sales=deeds, hmda=loans) == {}
    (quality,) = query(tmp_path, "FROM hmda_match_quality").itertuples()
    assert quality.verdict == "unusable" and "no values before 2018" in quality.reasons


def test_the_placebo_by_hand():
    """30 sales fit nothing, as half of decoys do, so 60 lack their loan. A tenth of those match."""
    counts = {"compared": 1000, "matches": 100, "without_fit": 30}
    counts |= {"decoys": 2000, "decoy_matches": 200, "decoys_without_fit": 1000}
    tallies = pd.DataFrame([{"market": "m", "basis": "price", "lender_known": False} | counts])

    def judged(*limits):
        return match_quality(tallies, *limits).iloc[0]

    assert judged(0, 1).false_match_rate == pytest.approx(0.06)
    verdicts = [judged(*limits).verdict for limits in ((0.1, 0.1), (0.2, 0.1), (0.1, 0.05))]
    assert verdicts == ["doubtful", "unusable", "unusable"]


def square(tract, west, hole=False):
    rings = [[[west, 43], [west + 1, 43], [west + 1, 44], [west, 44], [west, 43]]]
    if hole:
        corners = ((0.4, 0.4), (0.6, 0.4), (0.6, 0.6), (0.4, 0.6), (0.4, 0.4))
        rings.append([[west + x, 43 + y] for x, y in corners])
    shape = {"type": "MultiPolygon", "coordinates": [rings]}
    return {"type": "Feature", "properties": {"GEOID": tract}, "geometry": shape}


def outlined(folder, features, name="tracts_2019.geojson", **document):
    places = {
        "inside": (43.1, -88.5),
        "hole": (43.5, -88.5),
        "border": (43.5, -88),
        "east": (43.5, -87.5),
    }
    deeds = sales(**{home: {"latitude": y, "longitude": x} for home, (y, x) in places.items()})
    write_study(
        folder, f'{SALES}[tract_outlines]\npath = "{name}"', sales=deeds.drop(columns="tract")
    )
    (folder / name).write_text(json.dumps({"features": features} | document))
    return build_only(folder, "sales")


def test_outlines_give_coordinates_their_tract(tmp_path):
    built = outlined(tmp_path, [square("55079000200", -88), square(TRACT, -89, hole=True)])
    tracts = query(tmp_path, "SELECT property_id, tract, tract_2010 FROM sales").fillna("")
    assert list(tracts.tract) == list(tracts.tract_2010) == [TRACT, "55079000200", "", TRACT]
    assert built["point_tracts"].warnings[0].startswith("Only 3 of 4 places")


def test_bad_outlines_are_refused_with_the_cause(tmp_path):
    unclosed = square(TRACT, -89)
    unclosed["geometry"]["coordinates"][0][0].pop()
    with pytest.raises(DataError, match=f"{TRACT} is not a closed polygon"):
        outlined(tmp_path, [unclosed])
    with pytest.raises(DataError, match="'Mars' is not a known coordinate system"):
        outlined(tmp_path, [square(TRACT, -89)], crs={"properties": {"name": "Mars"}})
    with pytest.raises(ConfigurationError, match="not GeoJSON with polygons"):
        outlined(tmp_path, [square(TRACT, -89) | {"geometry": None}])


def test_the_graph_says_that_the_match_needs_tracts(tmp_path):
    deeds = sales(a={}).drop(columns="tract")
    write_study(tmp_path, HMDA, sales=deeds, hmda=new_loans({"loan_amount": 105_000}))
    assert "[[tract_outlines]]" in build_graph(load_study(tmp_path)).switched_off["hmda_matches"]
