"""DHAI from a DataFrame."""

import numpy as np
import pandas as pd
import pytest

from housing_dagster.affordability import fit_dhai
from tests.affordability.studies import CONFIG, FILES
from tests.helpers import build_only, query, write_study

HOME = {"period": "2024-01-01", "home_value": 100_000, "family_income": 50_000, "state": "TX"}
HOME |= {"mortgage_rate": 0.06, "expected_growth": 0.03}


def test_dhai_by_hand():
    """This family does not itemize, so owning saves it no tax."""
    result = fit_dhai(pd.DataFrame([HOME, HOME | {"period": "2024-04-01", "expected_growth": 0.2}]))
    cost = 100_000 * (0.06 + 0.01 + 0.025 + 0.0005 + 0.006 - 0.03)
    assert list(result.levels["all"]) == pytest.approx([100 * 12_500 / cost, np.nan], nan_ok=True)
    assert "owner cost is not above zero" in result.summary()
    assert result.plot().axes[0].get_title() == "Affordability"
    assert fit_dhai(pd.DataFrame([HOME]), income_share=0.5).table.dhai[0] == pytest.approx(
        2.5e6 / cost
    )


def test_a_reform_changes_the_tax_saved():
    dear = pd.DataFrame([HOME | {"home_value": 900_000, "family_income": 250_000}])
    repealed = fit_dhai(dear, reform={"interest_deduction": False}).table
    assert repealed.interest_saving[0] == 0 < fit_dhai(dear).table.interest_saving[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mortgage_rate": 6.5}, "mortgage_rate is not a fraction"),
        ({"state": "Texs"}, "state is not a state's code"),
        ({"home_value": None}, "home_value is not a number above 0"),
        ({"period": HOME["period"]}, "area and period repeat"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, message):
    with pytest.raises(ValueError, match=message):
        fit_dhai(pd.DataFrame([HOME, HOME | {"period": "2024-04-01"} | change]))


@pytest.mark.slow
def test_the_library_gives_a_studys_results(tmp_path):
    build_only(write_study(tmp_path, CONFIG, **FILES), "dhai")
    inputs = query(tmp_path, "FROM affordability_inputs WHERE status = 'ok'")
    stored = inputs[["area", "period"]].merge(query(tmp_path, "FROM dhai"))
    columns = ["dhai", "paper_dhai", "required_income"]
    np.testing.assert_allclose(fit_dhai(inputs).table[columns], stored[columns])
    assert stored.dhai.count() > 5
