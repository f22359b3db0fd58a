"""The studies in tests/studies, on the real files under $HOUSING_REAL_DATA."""

import numpy as np
import pandas as pd
import pytest

from tests.browsing import read_whole_report
from tests.helpers import DATA, build, build_only, copied, housing, query, reference

pytestmark = [pytest.mark.slow, pytest.mark.real_data]


def test_seattle_matches_rsmatrix(tmp_path):
    build_only(copied("seattle", tmp_path), "price_index")
    pairs = query(
        tmp_path,
        """SELECT ltrim(property_id, '.'), strftime(first_date, '%Y-%m'),
                  strftime(second_date, '%Y-%m'), first_price, second_price FROM repeat_pairs""",
    )
    expected_pairs = reference("seattle_pairs", dtype={"property_id": str})
    assert sorted(pairs.values.tolist()) == sorted(expected_pairs.values.tolist())

    index, expected = query(tmp_path, "FROM price_index"), reference("seattle_indexes")
    index["log"] = np.log(index["level"] / 100)
    columns = {
        "bmn_log": ("bmn", "log", 1e-8),
        "bmn_se": ("bmn", "log_std_error", 1e-8),
        "bmn_se_clustered": ("bmn", "clustered_log_std_error", 1e-8),
        "gls_log": ("gls", "log", 1e-8),
        "gls_se": ("gls", "log_std_error", 1e-8),
        "arithmetic_value_weighted": ("arithmetic_value", "level", 1e-8),
        "arithmetic_equal_weighted": ("arithmetic_equal", "level", 1e-8),
        "huber_log": ("huber", "log", 1e-6),
    }
    assert set(expected) == {"month", *columns}
    for theirs, (estimator, ours, tolerance) in columns.items():
        own = index[index.estimator == estimator][1:]
        assert list(own.period.dt.strftime("%Y-%m")) == list(expected.month)
        np.testing.assert_allclose(own[ours], expected[theirs], rtol=0, atol=tolerance)
    assert index.variance_constrained[index.estimator == "case_shiller"].all()


@pytest.fixture(scope="module")
def charlottesville(tmp_path_factory):
    folder = tmp_path_factory.mktemp("charlottesville")
    return folder, housing("run", copied("charlottesville", folder)).output


@pytest.mark.system
@pytest.mark.charts
def test_charlottesvilles_report_opens_offline_and_gives_its_caveats(charlottesville, page):
    texts = read_whole_report(page, charlottesville[0])
    assert set(texts) == {"index.html", "prices.html", "market-16820.html", "sources.html"}
    assert "follows that of Charlottesville, VA" in texts["prices.html"]
    assert "do not quote these tiers" in texts["market-16820.html"]
    assert "One price for several parcels" in texts["sources.html"]
    assert "SIMULATED" not in texts["index.html"]


def test_charlottesville_follows_fhfa(charlottesville):
    folder, output = charlottesville
    indexes = query(
        folder,
        """SELECT estimator, corr(level, fhfa) AS correlation, count(*) AS years FROM price_index
           JOIN (SELECT year(date) AS year, avg(value) AS fhfa FROM raw_house_price_indexes
                 WHERE area = '16820' GROUP BY 1) ON year = year(period)
           WHERE year >= 1990 AND NOT imputed AND estimator IN ('bmn', 'case_shiller')
           GROUP BY 1""",
    )
    assert list(indexes.years) == [32, 32]
    assert (indexes.correlation >= 0.98).all()
    compared = query(folder, "FROM index_comparison")
    assert list(compared.area) == ["16820"] * 9
    assert (compared.level_correlation > 0.95).all()

    excluded = query(folder, "FROM exclusions WHERE stage = 'sales'")
    assert len(excluded) + len(query(folder, "FROM sales")) == 58_937
    flaws = {
        "duplicate",
        "multi_parcel",
        "nominal_price",
        "placeholder_date",
        "before_construction",
    }
    assert flaws <= set(excluded.reason)
    tiers = query(folder, "FROM tier_index WHERE year(period) >= 1990")
    assert tiers.groupby("tier")["level"].count().to_dict() == {1: 32, 2: 32, 3: 32}
    assert set(query(folder, "FROM tier_test").status) == {"ok"}
    assert "The bias correction exceeds" in output
    assert query(folder, "FROM tier_verdict").verdict[0] != "sound"


@pytest.mark.parametrize(
    ("path", "estimators", "lowest", "highest"),
    [
        ("nashville/sales.csv.gz", {"hedonic", "assessment_ratio"}, 135, 180),
        ("hartford/sales.csv", {"hedonic", "assessment_ratio"}, 95, 125),
        # Flats of one type in one block rose to 137, while their leases ran down by six years.
        ("singapore/*.csv", {"hedonic"}, 137, 147),
        # The metro's published index reaches 140, and the reference's robust one, with flips, 163.
        ("seattle/seattle_sales.csv.gz", {"case_shiller"}, 140, 163),
    ],
)
def test_a_real_file_gets_a_right_headline_with_no_edits(
    tmp_path, path, estimators, lowest, highest
):
    assert "TODO" not in housing("init", tmp_path, "--sales", DATA / "sales" / path).output
    output = housing("run", tmp_path, "--select", "price_index").output
    (headline,) = query(tmp_path, "FROM index_verdict WHERE headline").itertuples()
    assert headline.estimator in estimators
    assert lowest < headline.final_level < highest
    margin = (headline.final_level_high - headline.final_level_low) / 2
    assert f" {headline.final_level:.{1 if margin < 3 else 0}f} " in output
    levels = query(tmp_path, "FROM price_index WHERE is_headline ORDER BY period").level
    assert levels.iloc[-1] == pytest.approx(headline.final_level)
    grades = query(tmp_path, "FROM index_verdict").set_index("estimator").verdict
    assert grades.case_shiller == ("sound" if "case_shiller" in estimators else "unusable")


@pytest.mark.parametrize(
    ("path", "first", "last", "reference", "margin"),
    [
        # FHFA's metro for Ames and Boulder; an independent hedonic regression for the others.
        ("ames/*.csv", 2006, 2010, 102, 3),
        ("boulder/*.xlsx", 2019, 2022, 135, 7),
        ("grinnell/*.csv", 2005, 2014, 122, 10),
        ("ashland/*.csv", 2018, 2022, 139, 4),
        ("perth/*.zip", 1998, 2020, 375, 19),
    ],
)
def test_a_file_that_once_misled_is_near_its_reference(
    tmp_path, path, first, last, reference, margin
):
    assert "TODO" not in housing("init", tmp_path, "--sales", DATA / "sales" / path).output
    build_only(tmp_path, "price_index")
    (headline,) = query(tmp_path, "FROM index_verdict WHERE headline").itertuples()
    assert (headline.first_period.year, headline.last_period.year) == (first, last)
    rows = query(tmp_path, "FROM price_index WHERE is_headline")
    rows = rows[rows.period.between(headline.first_period, headline.last_period)]
    by_year = rows.level.groupby(rows.period.dt.year).mean()
    assert 100 * by_year[last] / by_year[first] == pytest.approx(reference, abs=margin)


def test_dublins_token_prices_do_not_sink_a_quarter(tmp_path):
    assert "TODO" not in housing("init", tmp_path, "--sales", DATA / "sales/ireland/*.zip").output
    assert build_only(tmp_path, "price_index")["repeat_pairs"].rows > 2300
    levels = query(tmp_path, "FROM price_index WHERE is_headline").set_index("period").level
    assert levels["2013-10-01"] == pytest.approx(levels["2013-07-01"], rel=0.05)


def yearly_index(folder):
    index = "FROM price_index WHERE estimator = 'bmn' AND NOT imputed"
    rows = query(folder, f"SELECT year(period) AS year, avg(level) AS level {index} GROUP BY 1")
    return rows.set_index("year")["level"].sort_index()


def fhfa(metro):
    rows = pd.read_csv(DATA / "fhfa/hpi_at_metro.csv.gz", header=None, na_values="-")
    return rows[rows[1] == metro].groupby(2)[4].mean()


def test_milwaukees_four_files_read_as_one(tmp_path):
    build_only(copied("milwaukee", tmp_path), "price_index")
    files = sorted((DATA / "sales/milwaukee").iterdir())
    raw = pd.concat(pd.read_csv(f, sep=";" if f == files[0] else ",", dtype=str) for f in files)
    ours = query(tmp_path, "FROM raw_sales")
    assert list(ours.property_id) == list(raw.Taxkey.str.zfill(10))
    assert list(ours.sale_date) == list(pd.to_datetime(raw.Sale_date, format="mixed"))
    np.testing.assert_array_equal(
        ours.price, raw.Sale_price.replace("[$,]", "", regex=True).astype(float)
    )
    homes = raw.PropType.isin(["Residential", "Condominium"])
    assert list(ours.problem == "not_a_home") == list(~homes)
    assert ours.groupby("source_file").square_feet.count().min() > 5000
    assert yearly_index(tmp_path).loc[2009:].corr(fhfa(33340)) > 0.95
    levels = query(tmp_path, "FROM price_index").groupby("estimator")["level"].last()
    assert abs(np.log(levels.case_shiller / levels.gls)) > 0.005


def test_redmond_pairs_on_addresses_and_explains_its_foreclosures(tmp_path):
    build(copied("redmond", tmp_path), skip=["index_quality", "tier_index"])
    raw = query(tmp_path, "FROM raw_sales")
    assert (len(raw), raw.foreclosure.sum()) == (12_865, 134)
    assert "foreclosure" in set(query(tmp_path, "FROM exclusions").reason)
    assert yearly_index(tmp_path).corr(fhfa(42644)) > 0.85

    fit = query(tmp_path, "FROM ltv_fits WHERE model = 'A'").iloc[0]
    assert (fit.converged, fit.assumed_share, fit.assumed_ltv) == (True, 1, 0.8)
    slopes = query(tmp_path, "FROM ltv_parameters").set_index("parameter")
    assert slopes["mean"]["foreclosure_log_ltv"] > 0 > slopes.ci_high["trade_log_ltv"]
    shares = query(tmp_path, "FROM ltv_distribution WHERE model = 'A'").set_index("period")
    assert 2009 <= shares.share_above_100.idxmax().year <= 2012


def test_staten_islands_missing_years_are_a_gap(tmp_path):
    build_only(copied("staten_island", tmp_path), "price_index")
    index = query(tmp_path, "FROM price_index")
    assert set(index.market) == {"35620"}
    missing = index.period.dt.year.between(2007, 2014)
    assert missing.groupby(index.estimator).sum().eq(8 * 12).all()
    assert list(index.status) == list(np.where(missing, "gap", "ok"))
    assert list(index["level"].isna()) == list(index.imputed) == list(missing)


def test_the_housing_survey_gives_rates_for_owners_and_renters(tmp_path):
    build(copied("ahs", tmp_path))
    rates = query(tmp_path, "FROM filtering_rates WHERE market = 'all'")
    weighted = rates.specification.str.endswith("_weighted")
    assert list(rates.pairs[weighted]) == list(rates.pairs[~weighted])
    rates = rates[~weighted]
    assert list(rates.specification) == ["survey_owners", "survey_renters"]
    # An independent script's figures on this panel, which it gave to two digits.
    assert list(rates.pairs) == pytest.approx([935, 8300], rel=0.02)
    assert list(rates.rate) == pytest.approx([0.016, 0.014], abs=0.003)
    assert list(rates.std_error) == pytest.approx([0.014, 0.006], abs=0.001)
