"""A survey with no move-in year, in which an arrival is a household found after a vacancy."""

import numpy as np
import pandas as pd
import pytest

from housing_dagster.errors import ConfigurationError
from tests.helpers import DATA, build_only, copied, housing, query, write_study

pytestmark = pytest.mark.slow
SURVEY = 'housing_survey.path = "survey.csv"\ncpi.path = "cpi.csv"\n'


def test_arrivals_after_a_vacancy_must_be_asked_for_and_are_marked(tmp_path):
    survey = """
        property_id,survey_year,income,tenure,vacant
        twice,1985,,,yes
        twice,1989,40000,2,no
        twice,1991,90000,2,no
        twice,1995,,,yes
        twice,1997,20000,2,no
        unseen,1985,,,yes
        unseen,1991,40000,2,no
    """
    cpi = pd.DataFrame({"date": range(1985, 1998), "value": 100})
    with pytest.raises(ConfigurationError, match=r"no move-in year.*arrivals_after_vacancy = true"):
        build_only(write_study(tmp_path, SURVEY, survey=survey, cpi=cpi), "income_pairs")

    write_study(tmp_path, SURVEY + "filtering.arrivals_after_vacancy = true")
    build_only(tmp_path, "filtering_rates")
    pairs = query(tmp_path, "SELECT years, log_income_change FROM income_pairs")
    assert pairs.values.tolist() == [[8, pytest.approx(np.log(0.5))]]
    assert "after a vacancy" in query(tmp_path, "FROM filtering_rates").caveat[0]


@pytest.mark.real_data
def test_the_panel_of_1985_to_2013_agrees_with_pandas(tmp_path):
    output = housing("run", copied("ahs_panel", tmp_path), "--select", "filtering_rates").output
    assert "Rosenthal's" in output and "after a vacancy" in output

    files = sorted((DATA / "ahs/panel").glob("*.parquet"))[:13]
    waves = pd.concat(
        pd.read_parquet(f).assign(wave=n, year=int(f.stem[-4:])) for n, f in enumerate(files)
    )
    vacant = waves.loc[waves.INTSTATUS == "'3'", ["CONTROL", "wave"]].eval("wave = wave + 1")
    arrivals = waves.merge(vacant).query("0 < HINCP < 9999996 and INTSTATUS != \"'3'\"")
    arrivals = arrivals[arrivals.TENURE.isin(["'1'", "'2'"])]
    cpi = pd.read_csv(DATA / "fred/CPIAUCSL.csv", index_col=0, parse_dates=True).iloc[:, 0]
    arrivals["log_income"] = np.log(
        arrivals.HINCP / arrivals.year.map(cpi.groupby(cpi.index.year).mean())
    )
    by_home = arrivals.groupby("CONTROL")
    changes = by_home[["year", "log_income"]].diff()
    ours = query(tmp_path, "FROM filtering_rates").set_index("specification")
    for name, code in (("survey_owners", "'1'"), ("survey_renters", "'2'")):
        own = changes[(code == arrivals.TENURE) & (by_home.TENURE.shift() == code)]
        assert ours.pairs[name] == len(own)
        assert ours.rate[name] == pytest.approx(own.year @ own.log_income / (own.year @ own.year))
