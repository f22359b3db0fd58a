"""Indexes from all the sales, against statsmodels, hand calculations and planted truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from housing_dagster.errors import ConfigurationError
from housing_dagster.indexes import NotEstimable, fit_index, fit_indexes
from tests.helpers import SALES, build, housing, query, write_study
from tests.prices.towns import blank_sizes, index_trial, index_trials, simulate_town

SHIFTING = {"homes": 6000, "years": 5, "mix_shift": 2, "wild": 0.01}
TOWN, TRUTH = simulate_town(0, **SHIFTING)
LATER = TOWN.sale_date >= "2002-07"


def findings(sales, estimator, **options):
    return " ".join(each.text for each in fit_index(sales, estimator, **options).findings)


@pytest.mark.slow
def test_the_hedonic_matches_statsmodels():
    rng = np.random.default_rng(0)
    sales = TOWN.assign(
        year_built=rng.integers(1900, 2000, len(TOWN)),
        grade=rng.integers(1, 9, len(TOWN)),
        view=rng.choice(["sea", "park", "street"], len(TOWN)),
    )
    age = sales.sale_date.dt.year - sales.year_built
    sales["price"] *= np.exp(0.03 * sales.grade - 0.004 * age + 0.2 * (sales["view"] == "sea"))
    codes = sales[["property_type", "neighbourhood", "view"]]
    design = np.column_stack(
        [
            pd.get_dummies(sales.sale_date.dt.to_period("Q"), drop_first=True),
            pd.get_dummies(codes, drop_first=True),
            *(np.log(sales.square_feet), sales.bedrooms, sales.grade, age, age**2, age * 0 + 1),
        ]
    ).astype(float)
    exact = {"conv": "coefs", "tol": 1e-10, "maxiter": 500}
    huber = sm.RLM(np.log(sales.price), design).fit(**exact)
    expected = sm.RLM(np.log(sales.price), design, sm.robust.norms.TukeyBiweight()).fit(
        start_params=huber.params.to_numpy(), start_scale=huber.scale, update_scale=False, **exact
    )
    named = {"hedonic_numbers": ["grade"], "hedonic_categories": ["view"]}
    index = fit_index(sales, "hedonic", frequency="quarter", **named).table[1:]
    assert list(np.log(index["level"] / 100)) == pytest.approx(list(expected.params[:19]), abs=1e-5)
    assert list(index.log_std_error) == pytest.approx(list(expected.bse[:19]), rel=1e-3)
    assert list(index.clustered_log_std_error) == pytest.approx(list(index.log_std_error), rel=0.3)


def test_the_median_matches_a_hand_calculation():
    # Flats double and houses stay. Flats are 3/4 of all sales, and half of the first year's.
    cells = [(2000, "flat", 100, 11), (2000, "house", 400, 11), (2001, "flat", 200, 55)]
    sales = pd.DataFrame(
        {"sale_date": str(year), "property_type": kind, "price": price * (1 + step / 100)}
        for year, kind, price, count in (*cells, (2001, "house", 400, 11))
        for step in range(-(count // 2), count // 2 + 1)
    )
    assert list(fit_index(sales, "median").levels) == pytest.approx([100, 100 * 2**0.75])


@pytest.mark.parametrize(
    ("estimator", "market"),
    [
        ("hedonic", {}),
        ("hedonic", {"change": blank_sizes}),
        ("assessment_ratio", {"shifting": "value"}),
        ("median", {"shifting": "stratum_value", "homes": 15_000}),
    ],
    ids=["hedonic", "missing sizes", "assessment_ratio", "median"],
)
@pytest.mark.calibration
def test_a_planted_index_is_recovered_when_the_mix_of_homes_shifts(estimator, market):
    found = index_trials(50, estimator, **SHIFTING | market)
    assert abs(found.error) < 0.015
    assert 0.92 <= found.covered <= 0.98


def test_that_shift_ruins_a_plain_median_but_not_the_local_trend():
    assert index_trial(TOWN[["sale_date", "price"]], TRUTH, "median")["error"] > 0.3
    assert index_trial(TOWN, TRUTH, "local_trend")["rmse"] < 0.03


def test_missing_attributes_leave_every_sale_in_and_are_reported():
    sales = blank_sizes(TOWN).assign(neighbourhood=TOWN.neighbourhood.mask(TOWN.index % 5 == 0))
    assert fit_index(sales, "hedonic").table.pairs.sum() == len(TOWN)
    assert "and neighbourhood (20%) stay in" in findings(sales, "hedonic")


def test_an_attribute_that_some_files_lack_or_recode_cannot_move_the_index():
    town, truth = simulate_town(0, homes=6000, years=5)
    later = town.sale_date >= "2002-07"
    sales = town.assign(square_feet=town.square_feet.mask(later | (town.price < 100_000)))
    assert abs(index_trial(sales, truth, "hedonic")["error"]) < 0.05
    assert "10 periods do not record square_feet" in findings(sales, "hedonic", frequency="quarter")

    sales = town.assign(neighbourhood=town.neighbourhood.mask(later, town.neighbourhood + "x"))
    assert abs(index_trial(sales, truth, "hedonic")["error"]) < 0.08
    assert "leaves out neighbourhood" in findings(sales, "hedonic")
    sales = town.assign(year=town.sale_date.dt.year)
    assert "leaves out year" in findings(sales, "hedonic", hedonic_numbers=["year"])


@pytest.mark.parametrize("lacking", [[], ["property_id"], ["property_id", "square_feet"]], ids=str)
@pytest.mark.parametrize("size", [0.25, -0.2])
def test_a_reassessment_is_noticed_and_spliced(size, lacking):
    sales = TOWN.assign(assessed_value=TOWN.assessed_value * np.exp(size * LATER))
    sales = sales.drop(columns=lacking)
    assert "reassessed in 2002-07" in findings(sales, "assessment_ratio")
    assert abs(index_trial(sales, TRUTH, "assessment_ratio")["error"]) < 0.05


def test_a_jump_in_prices_or_in_the_homes_sold_is_no_reassessment():
    sales = TOWN.drop(columns="property_id")
    jumped = sales.assign(price=sales.price * np.exp(-0.25 * LATER))
    dearer = sales[(sales.assessed_value > sales.assessed_value.median()) == LATER]
    assert findings(jumped, "assessment_ratio") == ""
    # Values that follow the sale would look the same, so that much is said.
    said = findings(dearer, "assessment_ratio")
    assert said.startswith("Like homes' assessed values move") and "reassessed" not in said


@pytest.mark.parametrize(
    ("assessed", "reason"),
    [
        (TOWN.assessed_value * 1.04 ** (TOWN.sale_date.dt.year - 2000), "as time passes"),
        (TOWN.price * 0.7, "were set from it"),
    ],
    ids=["yearly", "from the price"],
)
def test_values_that_follow_the_market_are_unusable(assessed, reason):
    graded = fit_indexes(TOWN.assign(assessed_value=assessed), estimators="assessment_ratio")
    assert (graded.verdicts.verdict[0], graded.headline) == ("unusable", None)
    assert reason in graded.verdicts.reasons[0]


def test_an_estimator_names_the_column_that_it_lacks():
    for estimator, column in (("hedonic", "square_feet"), ("assessment_ratio", "assessed_value")):
        with pytest.raises(NotEstimable, match=column):
            fit_index(TOWN[["sale_date", "price"]], estimator)
    with pytest.raises(ValueError, match="square_feet is not a number"):
        fit_index(TOWN.assign(square_feet="large"), "hedonic")


@pytest.mark.slow
def test_a_file_with_no_ids_goes_from_init_to_the_librarys_numbers(tmp_path):
    sales = TOWN.drop(columns="property_id").assign(
        grade=TOWN.index % 7, condition=np.where(TOWN.index % 3, 'a "fair" one', "it's good")
    )
    export = sales.assign(square_feet=sales.square_feet * 0.3048**2).rename(
        columns={
            "square_feet": "floor_area_sqm",
            "assessed_value": "TotalAppraisedValue",
            "neighbourhood": "Nbhd",
            "property_type": "LandUse",
            "grade": "BldgGrade",
        }
    )
    export.to_csv(tmp_path / "export.csv", index=False)
    output = housing("init", tmp_path, "--sales", tmp_path / "export.csv").output
    assert "an id would add repeat-sales indexes" in output
    assert "TODO" not in output
    assert "off: needs a property_id column" in housing("check", tmp_path).output
    built = build(tmp_path, until="market_profile")
    assert "would also add price tiers" in built["price_index"].notes[0]
    stored = query(tmp_path, "FROM sales")
    assert (len(stored), stored.property_id.count()) == (len(sales), 0)
    assert stored.square_feet.sum() == pytest.approx(sales.square_feet.sum())

    graded = fit_indexes(sales, hedonic_numbers=["grade"], hedonic_categories=["condition"])
    ours = query(tmp_path, "FROM price_index").groupby("estimator")["level"].agg(list).to_dict()
    assert set(ours) == set(graded.results) == {"hedonic", "assessment_ratio", "median"}
    for estimator, result in graded.results.items():
        assert ours[estimator] == pytest.approx(list(result.levels))
    assert query(tmp_path, "FROM index_quality").k_fold_error.count() == 3
    assert query(tmp_path, "FROM market_profile").price_estimator[0] == "hedonic"


@pytest.mark.slow
def test_files_with_and_without_ids_share_a_study_and_attributes_come_from_a_second_file(tmp_path):
    config = """
        sales = [{ path = "a.csv", hedonic_categories = "rooms" }, { path = "b.csv" }]
        properties = { path = "homes.csv", hedonic_numbers = "Lot size" }
        ltv = { assumed_ltv = 0.8, amortization_years = 0 }
    """
    files = {
        "a": "property_id,sale_date,price,rooms\nx,2000-01-05,9000,3\nx,2001-01-05,9900,many\n",
        "b": "sale_date,price,deed_id\n" + "2000-03-01,5000,d\n" * 2 + "2000-03-01,7000,\n" * 2,
        "homes": 'property_id,neighbourhood,Lot size\nx,North,"1,200"\n',
    }
    built = build(write_study(tmp_path, config, **files), until="ltv_sales")
    assert built["sales"].excluded == {"multi_parcel": 2}
    assert built["ltv_sales"].excluded == {"missing_property_id": 2}
    assert built["repeat_pairs"].rows == 1
    home = query(tmp_path, "FROM sales WHERE property_id = 'x'").iloc[1]
    assert (home.neighbourhood, home.characteristics) == (
        "North",
        '{"Lot size":1200.0,"rooms":"many"}',
    )

    write_study(tmp_path, SALES.replace("sales.csv", "a.csv") + 'hedonic_numbers = ["roms"]')
    with pytest.raises(ConfigurationError, match=r"no column 'roms'.*Did you mean 'rooms'"):
        build(tmp_path)
