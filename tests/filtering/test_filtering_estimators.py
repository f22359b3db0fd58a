"""Filtering's estimators, against pyfixest, statsmodels and planted truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.meta_analysis import combine_effects

from housing_dagster.estimators.base import NotEstimable
from housing_dagster.estimators.filtering.local_regression import (
    Homes,
    kilometres,
    local_constant,
    local_linear,
    variation_test,
)
from housing_dagster.estimators.filtering.rates import filtering_rate, income_index, shrink
from housing_dagster.estimators.filtering.selection import fit_probit, levels_of
from tests.filtering import peers
from tests.filtering.trials import (
    SETTINGS,
    draw_loans,
    mills_for,
    simulate_nation,
    structural,
    summarize,
    trial,
)

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # pyfixest's own
PAIRS, ENDS = simulate_nation(0, 60_000, selected=True, metros=36)
MILLS = mills_for(ENDS, 0, 20_000)
BASELINE = ("baseline", "all")


def with_probit(**changes):
    return replace(MILLS, probit=replace(MILLS.probit, **changes))


@pytest.mark.slow
def test_every_regression_of_tables_4_to_8_matches_pyfixest():
    ours, _ = structural(PAIRS, with_probit(covariance=0 * MILLS.probit.covariance))
    data, models = peers.regressions(PAIRS, MILLS)
    assert set(ours.index.droplevel("term")) == {*models, ("least_squares", "all")}
    for key, (formula, rows) in models.items():
        theirs = peers.fit_pyfixest(formula, data[rows])
        own = ours.loc[key].loc[theirs.coef().index]
        assert list(own.estimate) == pytest.approx(list(theirs.coef()), rel=1e-7), key
        assert list(own.std_error) == pytest.approx(list(theirs.se()), rel=1e-7), key
        assert own.pairs.iloc[0] == theirs._N


def test_the_first_stage_and_the_robust_tests_match_pyfixest():
    ours = structural(PAIRS)[0].loc[(*BASELINE, "log_price_change")]

    def on_instrument(outcome):
        return peers.fit_pyfixest("y ~ years + hpi_ratio | market", PAIRS.assign(y=outcome))

    first = on_instrument(PAIRS.log_price_change)
    assert ours.first_stage == pytest.approx(first.coef().hpi_ratio)
    assert ours.first_stage_f == pytest.approx(first.tstat().hpi_ratio ** 2)
    reduced = on_instrument(PAIRS.log_income_change).tstat().hpi_ratio
    assert ours.anderson_rubin_p == pytest.approx(2 * stats.t.sf(abs(reduced), 35), rel=1e-6, abs=0)
    for end in (ours.robust_ci_low, ours.robust_ci_high):
        at_end = on_instrument(PAIRS.log_income_change - end * PAIRS.log_price_change)
        assert at_end.pvalue().hpi_ratio == pytest.approx(0.05)

    income, instrument = (
        peers.fit_pyfixest(f"{name} ~ years | market", PAIRS).resid()
        for name in ("log_income_change", "hpi_ratio")
    )
    scores = np.bincount(PAIRS.market, income * instrument)
    assert ours.stock_wright_p == pytest.approx(
        stats.chi2.sf(scores.sum() ** 2 / (scores @ scores), 1)
    )
    plain = peers.fit_pyfixest("log_income_change ~ years + log_price_change | market", PAIRS)
    assert structural(PAIRS)[0].r_squared["least_squares"].iloc[0] == pytest.approx(
        plain._r2_within
    )


def test_intervals_come_from_refitting_without_each_market():
    pairs = PAIRS[PAIRS.market < 12].drop(columns=["elasticity", "gentrified"])
    full, *refits = (
        structural(pairs[pairs.market != market])[0].loc[(*BASELINE, "years")]
        for market in range(-1, 12)
    )
    error = np.sqrt(11 / 12 * sum((refit.estimate - full.estimate) ** 2 for refit in refits))
    assert full.ci_high - full.estimate == pytest.approx(2.200985 * error)


def test_differences_between_strata_allow_for_shared_markets():
    estimates, tests = structural(PAIRS)
    tests = tests.set_index(["stratum", "other_stratum", "term"])
    apart = estimates.loc["baseline"].loc[(["elastic", "inelastic"], "years"), :]
    found = tests.loc[("elastic", "inelastic", "years")]
    assert found.difference == pytest.approx(-np.diff(apart.estimate)[0])
    assert found.std_error == pytest.approx(np.hypot(*apart.std_error))

    # The same pairs, seventeen years on, share all their noise market by market.
    early = PAIRS[PAIRS.second_date < "2002"]
    dates = {name: early[name] + pd.DateOffset(years=17) for name in ("first_date", "second_date")}
    later = early.assign(**dates, log_income_change=early.log_income_change + 0.01 * early.years)
    later["log_income_change"] += np.random.default_rng(0).normal(0, 1e-4, len(later))
    tests = structural(pd.concat([early, later]).sort_values("market"))[1]
    (found,) = tests.query("family == 'period' and term == 'years'").itertuples()
    assert (found.difference, found.p_value < 1e-9) == (pytest.approx(-0.01, abs=1e-4), True)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"market": 0}, "at least 2 markets"),
        ({"hpi_ratio": 1.3}, "collinear terms: hpi_ratio does not vary"),
        ({"hpi_ratio": 2 * PAIRS.years}, "collinear terms: years and hpi_ratio"),
        ({"log_price_change": PAIRS.years}, "collinear terms: years and log_price_change"),
        ({"hpi_ratio": np.random.default_rng(0).random(len(PAIRS))}, "weak instrument"),
    ],
)
def test_an_unidentified_model_gives_a_reason_and_no_number(change, reason):
    rows = structural(PAIRS.assign(**change))[0].loc[BASELINE]
    assert rows.status.str.contains(reason).all()
    assert rows.reindex(columns=["estimate", "std_error"]).isna().all(axis=None)


def test_the_probit_matches_statsmodels_and_drops_a_level_that_decides_the_outcome():
    rng = np.random.default_rng(0)
    loans, _, chosen = draw_loans(rng, rng.integers(2000, 2004, 5000))
    levels = levels_of(loans, SETTINGS.selection.model_dump())
    kept = levels.origination_year != 2003
    dummies = pd.get_dummies(levels[kept].astype(str), drop_first=True, dtype=float)
    theirs = sm.Probit(chosen[kept], sm.add_constant(dummies)).fit(disp=0, tol=1e-12)

    ours = fit_probit(levels, (chosen & kept).to_numpy(float))
    free = np.diag(ours.covariance) > 0
    assert list(ours.terms.estimate[free]) == pytest.approx(list(theirs.params))
    assert ours.covariance[np.ix_(free, free)] == pytest.approx(theirs.cov_params().to_numpy())
    assert ours.pseudo_r_squared == pytest.approx(theirs.prsquared)
    assert list((ours.rows_of(levels) < 0).any(axis=0)) == list(~kept)
    with pytest.raises(NotEstimable, match="both in and out"):
        fit_probit(levels, np.ones(len(levels)))


def test_the_first_steps_error_is_that_of_refitting_with_moved_coefficients():
    pairs = PAIRS.drop(columns=["elasticity", "gentrified"])
    direction = np.random.default_rng(0).normal(0, 0.3, len(MILLS.probit.terms))

    def fits(**changes):
        mills = with_probit(**{"covariance": 0 * MILLS.probit.covariance} | changes)
        rate = filtering_rate(
            pairs.log_income_change.values, pairs.years.values, pairs.index, mills=mills
        )
        rows = structural(pairs, mills)[0].loc["heckman", ["estimate", "std_error"]]
        return np.vstack([rows, [rate["rate"], rate["std_error"]]]).T

    (estimate, error), wider = fits(), fits(covariance=np.outer(direction, direction))[1]
    terms = MILLS.probit.terms
    moved = fits(terms=terms.assign(estimate=terms.estimate + 1e-6 * direction))[0]
    assert np.sqrt(wider**2 - error**2) == pytest.approx(np.abs(moved - estimate) / 1e-6, rel=1e-3)


@pytest.mark.calibration
def test_two_stages_remove_the_bias_of_least_squares_and_intervals_cover():
    found = summarize(trial(seed, 30_000, False, metros=36) for seed in range(200))
    assert found.mean_error["log_price_change, least_squares"] > 0.1
    found = found[~found.index.str.endswith("least_squares")]
    assert found.covered.between(0.92, 0.98).all()
    assert (found.mean_error.abs() < found.spread / 4).all()
    assert found.spread["shrunk rate"] < 0.8 * found.spread["rate"]


@pytest.mark.calibration
def test_the_correction_removes_the_bias_of_selection_and_intervals_cover():
    found = summarize(trial(seed, 60_000, True, metros=30, loans=3000) for seed in range(120))
    assert (found.mean_error[["rate", "years, before_heckman"]] > 0.002).all()
    corrected = found.loc[["rate, heckman", "years, heckman", "log_price_change, heckman"]]
    assert (corrected.mean_error[:2].abs() < 0.0003).all()
    assert corrected.covered.between(0.92, 0.98).all()


@pytest.mark.parametrize("variant", ["plain", "weighted", "heckman"])
def test_a_rate_and_its_error_match_statsmodels(variant):
    home, weights = PAIRS.index // 2, 1 + PAIRS.market.to_numpy() * (variant == "weighted")
    design = np.c_[PAIRS.years, MILLS.change][:, : 1 + (variant == "heckman")]
    theirs = sm.WLS(PAIRS.log_income_change.values, design, weights).fit(
        "pinv", "cluster", {"groups": home}
    )
    mills = with_probit(covariance=0 * MILLS.probit.covariance) if variant == "heckman" else None
    ours = filtering_rate(PAIRS.log_income_change.values, PAIRS.years.values, home, weights, mills)
    assert (ours["rate"], ours["std_error"]) == pytest.approx((theirs.params[0], theirs.bse[0]))
    variance = [ours["variance_per_year"], ours["variance_intercept"]]
    assert variance == pytest.approx(np.polyfit(PAIRS.years, theirs.resid**2, 1))
    assert ours["change_over_40_years"] == pytest.approx(np.exp(40 * theirs.params[0]) - 1)


def test_shrinkage_uses_the_paule_mandel_variance():
    rates, errors = np.array([-2.0, 0.5, 1, 3, -1]), np.array([0.3, 1, 2, 0.5, 1.5])
    theirs = combine_effects(rates, errors**2, method_re="pm")
    pull = errors**2 / (errors**2 + theirs.tau2)
    expected = rates + pull * (theirs.mean_effect_re - rates)
    assert shrink(rates, errors)[0] == pytest.approx(expected, abs=1e-4)
    assert shrink(rates, 10 + errors * 0)[0] == pytest.approx([rates.mean()] * 5)


def test_the_income_index_matches_statsmodels_and_covers_a_planted_curve():
    truth, covered = 0.002 * (np.arange(20) - 12) ** 2 - 0.288, []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        first, second = np.sort(rng.integers(1, 21, (2, 2000)), axis=0)
        change, home = (
            truth[second - 1] - truth[first - 1] + rng.normal(0, 0.5, 2000),
            np.arange(2000) // 2,
        )
        ours = income_index(change, first, second, home)[1:]
        covered += list(
            (ours.ci_low < 100 * np.exp(truth[1:])) & (ours.ci_high > 100 * np.exp(truth[1:]))
        )
    assert 0.92 <= np.mean(covered) <= 0.98
    dummies = (np.eye(20)[second - 1] - np.eye(20)[first - 1])[:, 1:]
    theirs = sm.OLS(change, dummies).fit("pinv", "cluster", {"groups": home})
    assert list(np.log(ours["level"] / 100)) == pytest.approx(theirs.params)
    assert list(ours.log_std_error) == pytest.approx(theirs.bse)


def town(seed, slope=0.0, size=1500):
    """Homes with two pairs each, whose noise is correlated and larger in the east."""
    rng = np.random.default_rng(seed)
    home = np.arange(size) // 2
    places = rng.normal(0, 10, (2, size // 2))[:, home]
    noise = (rng.normal(0, 0.1, size) + rng.normal(0, 0.1, size // 2)[home]) * (1 + (places[0] > 0))
    return places, slope * places[0] + noise, home


AT = np.array([[0, 8, -12, 25.0], [0, -5, 3, 20]])


def test_local_regressions_match_statsmodels():
    places, values, home = town(0, slope=0.01)
    bandwidths = np.array([2, 3, 4, 8.0])
    expected = [
        peers.fit_kernel_regression(places, values, AT[:, [n]], width)[0]
        for n, width in enumerate(bandwidths)
    ]
    assert local_linear(Homes.of(places, values, home), AT, bandwidths)[0] == pytest.approx(
        expected, abs=1e-9
    )
    theirs = sm.nonparametric.KernelReg(
        values, places.T, "cc", "lc", bw=[3, 3], rng=np.random.default_rng(0)
    )
    means, _ = local_constant(places, values, np.ones(len(values)), np.array([0, 8.0]), 3)
    assert means[1, 0] == pytest.approx(theirs.fit([[8, 0]])[0][0])


@pytest.mark.calibration
def test_local_errors_cover_and_the_test_of_variation_has_its_size():
    covered, rejected = [], []
    for seed in range(300):
        homes = Homes.of(*town(seed, size=600))
        fit, error, _ = local_linear(homes, AT[:, :3], np.full(3, 6.0))
        covered += list(np.abs(fit) < 1.96 * error)
        rejected.append(variation_test(homes, 5, np.random.default_rng(seed))[1] < 0.05)
    assert 0.92 <= np.mean(covered) <= 0.98
    assert 0.02 <= np.mean(rejected) <= 0.09
    assert variation_test(Homes.of(*town(0, slope=0.01)), 5, np.random.default_rng(0))[1] < 0.001


def test_homes_on_a_line_or_far_away_give_no_local_estimate():
    places, values, home = town(0)
    far = local_linear(Homes.of(places, values, home), np.array([[900.0], [0]]), np.array([3.0]))
    assert far[2][0] < 1e-9
    places[1] = 2 * places[0]
    assert np.isnan(local_linear(Homes.of(places, values, home), AT, np.full(4, 5.0))[0]).all()
    east, north = kilometres(np.array([61.0]), np.array([11.0]), (60, 10))
    assert (east[0], north[0]) == pytest.approx((111.195 / 2, 111.195), abs=1e-3)
