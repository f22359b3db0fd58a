"""A rule that removes most of an outcome warns."""

import pandas as pd
import pytest

from housing_dagster.pipeline.outcomes import lost_outcomes
from housing_dagster.warehouse.scratch import scratch_database
from tests.helpers import SALES, build_only, market_sales, write_study


def warnings(*groups):
    """Each group is a market, a reason, whether its rows are foreclosures, and their number."""
    rows = pd.DataFrame(groups, columns=["market", "reason", "foreclosure", "size"])
    with scratch_database() as db:
        db.register("judged", rows.loc[rows.index.repeat(rows["size"])])
        return lost_outcomes(db, "judged", {"foreclosures": "foreclosure"})


def test_a_rule_warns_when_it_removes_more_of_an_outcome_than_is_left():
    usual = ("a", None, False, 1000), ("a", "large_lot", False, 2000), ("a", None, True, 10)
    assert warnings(*usual, ("a", "corporate_owner", True, 10)) == []
    (warning,) = warnings(*usual, ("a", "corporate_owner", True, 11))
    assert "corporate_owner removes most of the foreclosures: it sets aside 11, and 10" in warning


def test_a_loss_in_one_market_names_it_and_a_handful_is_passed_over():
    (warning,) = warnings(("a", None, True, 500), ("b", "large_lot", True, 40))
    assert "foreclosures in market b: it sets aside 40, and 0 are left" in warning
    assert warnings(("a", None, False, 9), ("a", "large_lot", True, 4)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "rule", "of_foreclosures"),
    [
        ("sales", "nominal_price", {"price": 100}),
        ("ltv_sales", "implausible_loan", {"loan_amount": 9e9}),
    ],
)
def test_the_analyses_warn_of_lost_foreclosures(tmp_path, table, rule, of_foreclosures):
    sales = market_sales(["a"]).assign(loan_amount=1000.0, foreclosure=lambda rows: rows.index < 50)
    sales.loc[sales.foreclosure, list(of_foreclosures)] = list(of_foreclosures.values())
    write_study(tmp_path, SALES + "[ltv]\namortization_years = 0", sales=sales)
    record = build_only(tmp_path, table)[table]
    (warning,) = record.warnings
    assert f"{rule} removes most of the foreclosures" in warning and warning in record.notes
