import numpy as np
import pandas as pd
import pytest

from housing_dagster.errors import DataError
from housing_dagster.indexes import fit_index
from tests.helpers import SALES, build, market_sales, query, write_study
from tests.prices.markets import simulate_pairs, yearly
from tests.prices.towns import simulate_town


def test_errors_revisions_and_volatility_match_a_hand_calculation():
    # In 2001 the index is 0.1, with 0.1 more forecast. With 2002's sales it is 0.2, then 0.5.
    pairs = yearly((2000, 2001, 0.1), (2001, 2002, 0.2), (2000, 2002, 0.6))
    measures, revisions = fit_index(pairs, "bmn", frequency="year").quality(folds=3)
    assert revisions.values.tolist() == [[pd.Timestamp("2001"), pytest.approx(0.1)]]
    expected = {
        "in_sample_error": 0.1,
        "k_fold_error": 0.3,
        "k_fold_pairs": 3,
        "forecast_error": (0.1 + 0.4) / 2,
        "forecast_rmse": np.sqrt((0.1**2 + 0.4**2) / 2),
        "forecast_pairs": 2,
        "mean_revision": 0.1,
        "volatility": np.std([0.2, 0.3], ddof=1),
    }
    assert measures[list(expected)].to_dict() == pytest.approx(expected)


def test_held_out_errors_show_the_noise_that_a_thin_index_hides():
    frame, _ = simulate_pairs(np.random.default_rng(0), 600, quarters=100, noise=0.1, walk=0)
    measures, _ = fit_index(frame, "bmn", frequency="quarter").quality(folds=10)
    assert measures.in_sample_rmse < 0.95 * np.sqrt(2) * 0.1
    assert measures.k_fold_rmse > 1.05 * np.sqrt(2) * 0.1


def test_smoothing_is_scored_beside_the_plain_levels():
    pairs = yearly((2000, 2001, 0.1), (2001, 2002, 0.2), (2000, 2002, 0.6))
    # The index is 0, 0.2, 0.5. Its smoothed middle, 0.7 / 3, misses the pairs by 4, 2 and 3 / 30.
    measures, _ = fit_index(pairs, "bmn", frequency="year", smoothing=3).quality(folds=3)
    assert measures.smoothed_in_sample_rmse == pytest.approx(np.sqrt((16 + 4 + 9) / 3) / 30)
    assert measures.smoothed_mean_revision == pytest.approx(0.7 / 3 - 0.1)

    thin, _ = simulate_pairs(np.random.default_rng(0), 400, quarters=100, noise=0.1, walk=0)
    measures, _ = fit_index(thin, "bmn", frequency="quarter", smoothing=5).quality()
    assert measures.smoothed_in_sample_rmse > measures.in_sample_rmse
    assert measures.smoothed_k_fold_rmse < 0.95 * measures.k_fold_rmse
    assert measures.smoothed_volatility < measures.volatility / 2


@pytest.mark.parametrize(
    ("estimator", "unexplained"), [("hedonic", 0.15), ("assessment_ratio", 0.08), ("median", None)]
)
def test_indexes_from_all_sales_predict_as_well_as_the_planted_noise_allows(estimator, unexplained):
    sales, _ = simulate_town(0, homes=6000, noise=0.1, walk=0)
    measures, revisions = fit_index(sales, estimator, frequency="year").quality()
    assert measures.predicts == "resale"
    assert measures.k_fold_rmse == pytest.approx(np.sqrt(2) * 0.1, rel=0.05)
    assert len(revisions) == 8

    no_ids = sales.drop(columns="property_id")
    measures, _ = fit_index(no_ids, estimator, frequency="year").quality()
    assert measures.predicts == "sale"
    expected = np.hypot(0.1, unexplained or np.hypot(0.15, 0.8 * 0.33))
    assert measures.k_fold_rmse == pytest.approx(expected, rel=0.05)
    assert measures.in_sample_rmse < measures.k_fold_rmse


def test_a_published_index_is_compared_at_the_coarser_frequency():
    frame, truth = simulate_pairs(np.random.default_rng(0), 2000, quarters=22, noise=0, walk=0)
    result = fit_index(frame, "bmn", frequency="quarter")
    logs = truth[1, :20].reshape(5, 4).mean(axis=1)
    years = pd.date_range("2000-12-31", periods=6, freq="YE")
    found = result.compare(pd.Series(np.exp([*(logs + 0.01 * np.arange(5)), 9]), years))
    assert (found.frequency, found.periods, found.last_period.year) == ("year", 5, 2004)
    assert found.annual_growth == pytest.approx((logs[-1] - logs[0]) / 4)
    assert found.published_annual_growth == pytest.approx(found.annual_growth + 0.01)
    assert found.change_correlation == pytest.approx(1)
    assert found.tracking_error == pytest.approx(np.std(0.01 * np.arange(5), ddof=1))


@pytest.mark.slow
def test_a_market_is_compared_with_its_own_the_national_and_the_chosen_indexes(tmp_path):
    quarters = pd.date_range("2000-01-01", periods=8, freq="QS")
    published = pd.concat(
        pd.DataFrame({"area": area, "date": quarters, "value": range(100, 108)})[:length]
        for area, length in (dict.fromkeys("abcde", 8) | {"US": 2}).items()
    )
    config = (
        SALES + '[[house_price_indexes]]\npath = "hpi.csv"\n[index_quality]\ncompare_with = "c"'
    )
    write_study(tmp_path, config, sales=market_sales(["a"]), hpi=published)
    build(tmp_path, until="index_comparison")
    found = query(tmp_path, "SELECT DISTINCT area, status FROM index_comparison ORDER BY 1")
    assert dict(found.values) == {"US": "the two indexes share 2 periods", "a": "ok", "c": "ok"}
    assert query(tmp_path, "FROM index_quality").forecast_error.count() == 8

    write_study(tmp_path, config.replace('"c"', '"z"'))
    with pytest.raises(DataError, match="no published index is for 'z'"):
        build(tmp_path, until="index_comparison")
