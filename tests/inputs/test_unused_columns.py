"""Columns that no setting uses: attributes are named or used, and copies of the price never are."""

import numpy as np
import pandas as pd
import pytest

from housing_dagster.assets.graph import build_graph
from housing_dagster.pipeline.states import table_states
from housing_dagster.sources.discovery import map_files
from housing_dagster.sources.inference.descriptors import omissions_that_matter
from housing_dagster.sources.inference.sales_mapping import propose_sales
from housing_dagster.sources.reader import read_files
from housing_dagster.sources.unmapped import unmapped_columns
from housing_dagster.study.config import load_study
from housing_dagster.study.inputs import SalesInput
from housing_dagster.warehouse.scratch import scratch_database
from housing_dagster.warehouse.store import Store
from tests.folders import CASES
from tests.helpers import SALES, build_only, housing, query, write_study
from tests.inputs.drifting import made_from_price, town


def named(folder, sales, **settings):
    sales.to_csv(folder / "sales.csv", index=False)
    sources = [SalesInput(path="sales.csv", **settings)]
    with scratch_database() as db:
        read = read_files(db, sources, folder)
        found = omissions_that_matter(db, read, map_files(sources, folder).files)
    return {each.heading: each for each in found}


def proposed(folder, sales):
    sales.to_csv(folder / "sales.csv", index=False)
    return propose_sales(SalesInput(path="sales.csv"), folder)


def with_copies(sales):
    """Under headings that give nothing away."""
    copies = made_from_price(sales).values()
    return sales.assign(
        **{f"x{letter}": own for letter, own in zip("abcdefghijklmnopqr", copies, strict=True)}
    )


def test_the_effect_on_growth_is_that_of_adding_the_column(tmp_path):
    sales = town(1000).drop(columns="bedrooms")
    (found,) = named(tmp_path, with_copies(sales)).values()
    assert (found.heading, found.setting) == ("size", "hedonic_numbers")
    years = (sales.sale_date - sales.sale_date.min()).dt.days / 365
    assert found.growth_effect == pytest.approx(
        -0.8 * np.polyfit(years, np.log(sales["size"]), 1)[0], abs=0.003
    )
    assert found.share_explained == pytest.approx(0.2**2 / (0.2**2 + 0.12**2), abs=0.04)


def test_a_column_is_not_named_if_it_is_steady_used_or_dismissed(tmp_path):
    assert not named(tmp_path, town(drift=0))
    assert not named(tmp_path, town(), hedonic_numbers=["size"])
    assert not named(tmp_path, town(), unused=["size"])


def test_a_size_is_named_though_an_unused_place_hides_it(tmp_path):
    sales = pd.read_csv(CASES / "size-heading-missed" / "sales.csv")
    found = named(tmp_path, sales, columns={"price": "Sale Price"})
    assert found["Above Grade SF"].growth_effect == pytest.approx(np.log(103 / 124), abs=0.03)


def test_no_copy_of_the_price_is_used_or_named(tmp_path):
    sales = with_copies(town())
    proposal = proposed(tmp_path, sales)
    assert proposal.columns.keys() == {"sale_date", "price", "square_feet", "bedrooms"}
    assert (proposal.columns["square_feet"], proposal.settings) == ("size", {})
    assert not named(tmp_path, sales, columns={"square_feet": "size"})


def test_a_size_and_a_place_are_found_under_any_heading(tmp_path):
    sales = town(drift=0.02)
    place = np.arange(len(sales)) * 7 % 25
    sales = sales.assign(price=sales.price * np.exp(place % 5 / 5), kq=[f"k{n}" for n in place])
    columns = proposed(tmp_path, sales.rename(columns={"size": "wz"})).columns
    assert (columns["square_feet"], columns["neighbourhood"]) == ("wz", "kq")


def test_a_column_that_drifts_as_a_copy_would_is_named_but_not_used(tmp_path):
    sales = town(drift=0.3).rename(columns={"size": "wz"})
    assert "wz would change the index" in " ".join(proposed(tmp_path, sales).hints)
    assert named(tmp_path, sales)["wz"].origin == "unclear"


def test_a_file_with_nothing_unmapped_is_not_read_again(tmp_path):
    town(30).assign(ListPrice=1).to_csv(tmp_path / "sales.csv", index=False)
    source = SalesInput(path="sales.csv", columns={"square_feet": "size"})
    assert unmapped_columns(*map_files([source], tmp_path).files) == []


@pytest.mark.system
def test_a_run_stores_findings_that_follow_the_file_and_the_mapping(tmp_path):
    sales = town(800).assign(market=["a", "b"] * 400)
    write_study(tmp_path, SALES, sales=sales)
    before = build_only(tmp_path, "unused_columns")["unused_columns"].digests
    assert query(tmp_path, "SELECT market, heading FROM unused_columns").values.tolist() == [
        ["a", "size"],
        ["b", "size"],
    ]
    assert 'hedonic_numbers = ["size"]' in housing("check", tmp_path).output

    sales.loc[sales.market == "b", "size"] = 1500
    write_study(tmp_path, SALES, sales=sales)
    build_only(tmp_path, "sales")
    graph = build_graph(load_study(tmp_path))
    assert table_states(graph, Store(tmp_path).records(), graph.steps)["unused_columns"] == "stale"
    assert build_only(tmp_path, "unused_columns")["unused_columns"].digests == {"a": before["a"]}

    write_study(tmp_path, SALES + 'unused = ["size"]')
    assert build_only(tmp_path, "unused_columns")["unused_columns"].rows == 0
