"""Every analysis, from its files to the report, on a small simulated study."""

import pytest

from housing_dagster.assets.graph import build_graph
from housing_dagster.study.config import load_study
from tests.helpers import housing, query
from tests.small_study import write_small_study

pytestmark = pytest.mark.slow


def test_one_command_builds_all_five_and_the_next_has_nothing_to_do(tmp_path):
    output = housing("run", write_small_study(tmp_path)).output
    assert output.count("Built ") == len(build_graph(load_study(tmp_path)).step_by_table)
    profile = query(tmp_path, "FROM market_profile WHERE market = '19820'").iloc[0]
    results = [
        "price_growth",
        "filtering_rate",
        "dhai",
        "share_under_water",
        "tax_benefit_per_owner",
    ]
    assert profile[results].notna().all()
    for page in ("prices", "filtering", "affordability", "loans", "tax"):
        assert "Detroit" in next(tmp_path.glob(f"report/{page}*.html")).read_text()
    assert "Everything is up to date" in housing("run", tmp_path).output
