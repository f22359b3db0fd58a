"""Programs written against a release keep working."""

import inspect
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import dagster as dg
import pytest

from housing_dagster.assets.graph import build_graph
from housing_dagster.old_names import HOMES
from housing_dagster.study.config import load_study
from tests.helpers import query, write_study
from tests.released.interface import names_by_owner


def listed(pattern):
    names = defaultdict(set)
    for file in Path(__file__).with_name("released").glob(pattern):
        for owner, *own in map(str.split, file.read_text().splitlines()[1:]):
            names[owner].update(own)
    return dict(sorted(names.items()))


RELEASED = listed("modules_*.txt")


def test_each_column_flag_setting_job_and_key_is_still_there(tmp_path):
    today = names_by_owner(tmp_path)
    for owner, names in listed("interface_*.txt").items():
        assert names <= set(today[owner]), owner


@pytest.mark.parametrize("path", RELEASED)
def test_each_module_imports_with_its_functions_classes_and_arguments(path):
    module = import_module(f"housing_dagster.{path}")
    for released in RELEASED[path]:
        name, _, arguments = released.removesuffix(")").partition("(")
        found = getattr(module, name)
        if arguments:
            assert set(arguments.split(",")) <= set(inspect.signature(found).parameters), name


def test_the_table_lists_only_released_paths_and_modules_that_exist():
    assert set(HOMES) <= set(RELEASED)
    for homes in HOMES.values():
        for home in homes:
            assert import_module(f"housing_dagster.{home}").__name__ == f"housing_dagster.{home}"


def test_an_old_path_gives_the_same_objects_in_every_form_of_import():
    from housing_dagster.estimators import repeat_sales as old
    from housing_dagster.estimators.filtering import filtering_rate, rates
    from housing_dagster.estimators.prices import repeat_sales as new

    assert old is new
    assert filtering_rate is rates.filtering_rate
    starred = {}
    exec("from housing_dagster.estimators.tiers import *", starred)
    assert {"fit_tiers", "TierFit"} <= set(starred)
    with pytest.raises(ImportError, match="no_such_name"):
        exec("from housing_dagster.assets.wiring import no_such_name")


def test_the_released_way_to_make_an_asset_and_to_run_still_builds(tmp_path):
    from housing_dagster.assets.wiring import asset_for
    from housing_dagster.pipeline.runner import run_stale

    write_study(tmp_path, 'cpi.path = "cpi.csv"', cpi="date,value\n2020-01-01,100\n")
    graph = build_graph(load_study(tmp_path))
    assert dg.materialize([asset_for(graph, graph.steps[0], alone=False)]).success
    assert not (tmp_path / "warehouse.duckdb").exists()
    assert [outcome.step.label for outcome in run_stale(graph, ["exclusions"])] == ["exclusions"]
    assert list(query(tmp_path, "FROM raw_cpi").value) == [100]
