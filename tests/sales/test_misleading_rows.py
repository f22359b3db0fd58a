"""Rows that pass for sales of homes, and their likes that are."""

import shutil

import numpy as np
import pandas as pd
import pytest

from housing_dagster.assets.graph import build_graph
from housing_dagster.pipeline.execute import execute
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.store import Store
from tests.folders import CASES
from tests.helpers import DATA, SALES, build_only, housing, query, write_study
from tests.in_memory import judged


def usual(size=200, seed=0):
    rng = np.random.default_rng(seed)
    days = pd.to_timedelta(rng.integers(0, 1090, size), "D")
    square_feet = rng.integers(900, 2500, size)
    return pd.DataFrame(
        {
            "sale_date": pd.Timestamp("2017") + days,
            "price": (150 * square_feet * rng.lognormal(0, 0.2, size)).round(-2),
            "square_feet": square_feet,
            "year_built": 1980,
        }
    )


def set_aside(*parts):
    rows = judged("sales", raw_sales=pd.concat(parts, ignore_index=True)).rows
    return rows.reason.value_counts().to_dict()


@pytest.mark.parametrize(
    "block",
    [
        {"sale_date": pd.Timestamp("2018-12-20"), "price": 8000},
        {"sale_date": pd.Timestamp("2018-12-20"), "price": 8000 + 100 * np.arange(12)},
        {"sale_date": pd.date_range("2018", periods=12, freq="MS"), "price": 5000},
    ],
    ids=["one day and price", "one day", "one price"],
)
def test_a_block_at_token_prices_is_set_aside(block):
    assert set_aside(usual(), usual(12, 1).assign(**block)) == {"token_block": 12}


def test_cheap_sales_here_and_there_are_kept():
    assert set_aside(usual(), usual(12, 1).assign(price=8000 + 100 * np.arange(12))) == {}


def test_copies_without_ids_go_but_not_the_twins_that_coarse_columns_make():
    assert set_aside(usual(), usual().head(60)) == {"repeated_row": 60}
    coarse = usual(3000)[["sale_date", "price"]].round({"price": -4})
    coarse["sale_date"] = coarse.sale_date.dt.to_period("M").dt.start_time
    assert coarse.duplicated().mean() > 0.5 and set_aside(coarse) == {}


def test_lots_are_told_from_new_homes_even_if_they_never_sell_again():
    new = usual(30, 1).assign(year_built=lambda rows: rows.sale_date.dt.year)
    assert set_aside(usual(), new) == {}
    lots = usual(20, 2).assign(year_built=lambda rows: rows.sale_date.dt.year)
    assert set_aside(usual(), new, lots.assign(price=lots.price / 5)) == {"lot_in_year_built": 20}


@pytest.mark.parametrize(
    ("with_annexes", "expected"), [(100, {"annex": 100}), (8, {"multi_parcel": 16})]
)
def test_a_garage_with_its_own_id_is_an_annex_only_where_that_is_the_custom(with_annexes, expected):
    flats = usual().assign(deed_id=np.arange(7001, 7201), property_id=np.arange(201, 401))
    garages = flats.head(with_annexes).assign(square_feet=140, property_id=flats.property_id + 500)
    assert set_aside(garages, flats) == expected


def test_a_deed_of_two_flats_and_a_garage_is_still_a_bulk_sale():
    deed = usual(3).assign(deed_id="7001", sale_date=pd.Timestamp("2018-03-05"), price=5e5)
    assert set_aside(usual(), deed.assign(square_feet=[800, 900, None])) == {"multi_parcel": 3}


def test_a_rule_that_removes_a_large_share_says_so_with_a_remedy():
    thousands = usual().assign(price=lambda rows: rows.price.mask(rows.index < 80, 250))
    said = " ".join(judged("sales", raw_sales=thousands).said)
    assert "nominal_price removes 40% of the rows: 80 of 200" in said and "`decimal`" in said
    assert "removes" not in " ".join(judged("sales", raw_sales=thousands.tail(140)).said)


def test_the_check_tries_the_rules_and_names_grades_that_it_does_not_know(tmp_path):
    grades = "property_id,appraisal_date,condition\n" + "".join(
        f"{home},{year},{'AG'[home % 2]}\n" for home in range(20, 30) for year in (2018, 2021)
    )
    config = SALES + '[appraisals]\npath = "grades.csv"\n'
    sales = usual().assign(year_built=2019)
    output = housing("check", write_study(tmp_path, config, sales=sales, grades=grades)).output
    said = " ".join(output.split())
    assert "before_construction removes" in said and "Nothing looks wrong" not in said
    assert "unknown_condition removes 100% of the rows" in said and "recode.condition" in said

    config += 'recode.condition = { A = "C4", G = "C3" }'
    assert "unknown_condition" not in housing("check", write_study(tmp_path, config)).output


@pytest.mark.real_data
def test_bostons_letter_grades_are_not_passed_over(tmp_path):
    config = f"""
        [appraisals]
        path = "{DATA}/condition/boston_2018_2021.csv"
        columns = {{ property_id = "PID", appraisal_date = "FY", condition = "EXT_COND" }}
    """
    assert "unknown_condition removes" in housing("check", write_study(tmp_path, config)).output


@pytest.mark.system
def test_a_column_left_out_by_hand_is_named_in_the_verdict(tmp_path):
    columns = 'columns = { sale_date = "Sale Date", price = "Sale Price" }\n'
    write_study(started("size-heading-missed", tmp_path), SALES + columns)
    build_only(tmp_path, "index_verdict")
    (hedonic,) = query(tmp_path, "FROM index_verdict WHERE estimator = 'hedonic'").itertuples()
    assert hedonic.verdict == "doubtful" and "'Above Grade SF' is not used" in hedonic.reasons

    # A program that names each table to build may not know of the one that finds such columns.
    Store(tmp_path).path("unused_columns").unlink()
    graph = build_graph(load_study(tmp_path))
    assert execute(graph, graph.step_by_table["price_index"], ["all"])["price_index"].rows


def started(case, folder, file=None):
    shutil.copytree(CASES / case, folder, dirs_exist_ok=True)
    if file:
        assert "TODO" not in housing("init", folder, "--sales", folder / file).output
    return folder


def headline(folder):
    build_only(folder, "index_verdict")
    return query(folder, "FROM index_verdict WHERE headline").set_index("market")


@pytest.mark.system
@pytest.mark.parametrize(
    ("case", "file", "sales", "level"),
    [
        ("lot-sold-in-year-built", "sales.csv", 46, 110.25),
        ("block-at-token-prices", "sales.csv", 43, 110.25),
        ("flat-and-garage-rows", "ventes.csv", 29, 106),
    ],
)
def test_a_case_gets_its_right_index_with_no_edits(tmp_path, case, file, sales, level):
    assert headline(started(case, tmp_path, file)).final_level.item() == pytest.approx(level, abs=2)
    assert len(query(tmp_path, "FROM sales")) == sales


@pytest.mark.system
def test_repeated_rows_give_the_verdict_of_the_file_without_them(tmp_path):
    files = {"copies": "sales.csv", "once": "control/once.csv"}
    found = [headline(started("repeated-rows-no-id", tmp_path / n, f)) for n, f in files.items()]
    pd.testing.assert_frame_equal(*found)


@pytest.mark.system
def test_sales_with_no_market_do_not_pass_for_all_markets(tmp_path):
    started("one-file-has-no-market", tmp_path)
    output = housing("run", tmp_path, "--select", "price_index").output
    assert "Sales with no market" in output and "All markets" not in output
    assert "42 sales of west.csv have no market" in output
    assert set(query(tmp_path, "FROM price_index").market) == {"East", "unassigned"}


@pytest.mark.system
def test_selecting_the_verdict_prints_it(tmp_path):
    started("verdict-not-printed", tmp_path, "sales.csv")
    output = housing("run", tmp_path, "--select", "index_verdict").output
    assert "Case-Shiller sound 2017 2019 109.5" in " ".join(output.split())
