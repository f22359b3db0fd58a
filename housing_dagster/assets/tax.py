"""The tax benefits of owning, partitioned by tax year."""

import numpy as np
import pandas as pd

from housing_dagster.assets.census import GROUP
from housing_dagster.assets.tax_year import SOURCES, Year
from housing_dagster.errors import DataError
from housing_dagster.estimators.base import NotEstimable
from housing_dagster.estimators.tax import matching, places
from housing_dagster.estimators.tax.deductions import fit_selection_model
from housing_dagster.estimators.tax.households import FAMILY_TYPES, Population
from housing_dagster.estimators.tax.tally import tally
from housing_dagster.pipeline.partitions import tax_years
from housing_dagster.pipeline.step import Build, ResultCheck, Rows, Step
from housing_dagster.schemas import tax, tax_inputs
from housing_dagster.schemas.inputs import RAW_CPI
from housing_dagster.states import STATES, fips_codes
from housing_dagster.study.config import Config
from housing_dagster.study.tax_settings import CURRENT_LAW, Reform

CHECKS = {
    "components_sum_to_total": "The three components sum to the total, federal and in all.",
    "levels_sum_to_nation": "Each level's owners, benefits and gains sum to the nation's.",
    "net_transfers_sum_to_zero": "At each level, net transfers sum to zero under both financings.",
}
MODEL_SETTINGS = {"income_classes", "always_itemize_from", "replications", "seed"}
FEWEST_SAMPLED_OWNERS = 30
POSTAL = {f"{state.fips:02}": state.postal for state in STATES}


def steps(config: Config) -> list[Step]:
    settings, partitioning = config.tax_benefits, tax_years(config)
    optional = (RAW_CPI, tax.DEDUCTION_MODEL, tax_inputs.RAW_DEDUCTIONS)
    used = {"years", "order", "families", "seed"}
    return [
        Step(
            (tax.DEDUCTION_MODEL,),
            GROUP,
            _deduction_model,
            reads=(tax_inputs.RAW_TAX_RETURNS,),
            settings=settings.model_dump(include=MODEL_SETTINGS),
        ),
        Step(
            (tax.TAX_BENEFITS, tax.TAX_DECILES, tax.TAX_CONCENTRATION),
            GROUP,
            _benefits,
            reads=(tax.CENSUS_AREAS, tax.CENSUS_DECILES, tax.CENSUS_AGES),
            reads_if_built=(*optional, tax_inputs.RAW_PRICE_PARITIES),
            settings=settings.model_dump(include={*used, "scenarios"}),
            partitioning=partitioning,
            checks=tuple(
                ResultCheck(name, tax.TAX_BENEFITS, t, True) for name, t in CHECKS.items()
            ),
        ),
        Step(
            (tax.TAX_MATCHING,),
            GROUP,
            _matching,
            reads=(tax.CENSUS_AREAS, tax.CENSUS_AGES, tax_inputs.RAW_MICRODATA),
            reads_if_built=optional,
            settings=settings.model_dump(include=used),
            partitioning=partitioning,
        ),
    ]


def _deduction_model(build: Build) -> list[Rows]:
    settings = build.config.tax_benefits
    returns = build.frame("FROM raw_tax_returns WHERE weight > 0 ORDER BY source_file, source_row")
    if returns["survey_year"].nunique() > 1:
        raise DataError("[[tax_returns]] holds several years. Keep one.")
    returns["children"] = returns["children"] > 0
    try:
        model = fit_selection_model(
            returns,
            np.array(settings.income_classes),
            settings.always_itemize_from,
            settings.replications,
            settings.seed,
        )
    except NotEstimable as reason:
        raise DataError(f"[[tax_returns]] cannot be used: {reason}.") from None
    return [Rows(model.assign(survey_year=returns["survey_year"].astype(float).max()))]


def _benefits(build: Build) -> list[Rows]:
    years = [Year(build, int(each)) for each in build.partitions]
    tables = zip(*map(_one_year, years), strict=True)
    notes = list(dict.fromkeys(note for year in years for note in _notes(year)))
    return [
        Rows(pd.concat(parts), notes=notes * (number == 0)) for number, parts in enumerate(tables)
    ]


def _one_year(year: Year) -> list[pd.DataFrame]:
    settings, areas, deciles = year.build.config.tax_benefits, year.areas, year.deciles()
    reforms = {CURRENT_LAW: Reform(), **settings.scenarios}
    owners, renters = (np.outer(areas[name], np.full(10, 0.1)) for name in ("owners", "renters"))
    found = tally(
        [
            Population(areas, owners, deciles["owner_income"], deciles["home_value"]),
            Population(areas, renters, deciles["renter_income"]),
        ],
        year.returns,
        {name: year.law(reform) for name, reform in reforms.items()},
        settings.order,
        year.impute,
        lambda done: year.build.progress(f"tax year {year.year}, {done:.0%} of households"),
    )
    codes = areas[["state", "metro", "county", "leverage", "property_tax_rate"]].assign(
        nation="US", tract=areas["area"].where(areas["level"] == "tract")
    )
    upkeep = year.settings.maintenance + year.settings.depreciation - year.settings.appreciation
    labels, benefits, by_decile = _labels(year, codes), [], []
    for name, reform in reforms.items():
        key = {"scenario": name, "tax_year": year.year, "law_year": year.law_year(reform)}
        rows = places.by_level(codes.join(found.by_area[name]), year.returns, upkeep)
        benefits.append(rows.merge(labels, "left", ["level", "area"]).assign(**key))
        by_decile.append(places.with_rates(found.by_decile[name]).assign(**key))
    rows = pd.concat(benefits)
    adjusted = ("per_owner", "proportional_net_per_owner", "proportional_net_transfer")
    for column in adjusted:
        name = f"adjusted_{column.removeprefix('proportional_')}"
        rows[name] = rows[column] * 100 / rows["price_parity"]
    curves = places.concentration(codes.join(found.by_area[CURRENT_LAW]))
    names = labels[labels["level"] == "metro"].set_index("area")["name"].to_dict()
    curves = curves.assign(tax_year=year.year, name=curves["area"].map(names))
    return [rows, pd.concat(by_decile), curves]


def _labels(year: Year, codes: pd.DataFrame) -> pd.DataFrame:
    """Return each place's name, position, cost of living, and the inputs that are not its own."""
    areas = year.areas
    parities = year.build.frame("SELECT census_code(area), value FROM raw_price_parities")
    borrowed = pd.DataFrame({name: areas[c] != areas["area"] for name, c in SOURCES.items()})
    metro_names = areas["metro_name"].fillna("Non-metro " + areas["state"].map(POSTAL))
    parts = []
    for level in places.LEVELS:
        code = codes[level].rename("area")
        listed = borrowed.groupby(code).any().astype(object).dot(borrowed.columns + ", ")
        own = pd.DataFrame({"level": level, "stand_ins": listed.astype(str).str[:-2]})
        if level in ("county", "tract"):
            own["metro"] = areas["metro"].groupby(code).first()
        elif level == "state":
            own["name"] = own.index.map(POSTAL)
        elif level == "metro":
            rural = areas["metro"].astype(str).str.endswith("999")
            own["name"] = areas["metro_name"].mask(rural, metro_names).groupby(code).first()
        if level in ("state", "metro"):
            own["price_parity"] = own.index.map(dict(parities.to_numpy())).astype(float)
        if level == areas["level"].iloc[0]:
            own = own.join(areas.set_index("area")[["latitude", "longitude"]])
        parts.append(own.reset_index())
    labels = pd.concat(parts).astype({"area": object})
    return labels.assign(stand_ins=labels["stand_ins"].replace("", None))


def _notes(year: Year) -> list[str]:
    areas, notes = year.areas, []
    if (law_year := year.law_year(Reform())) != year.year:
        notes.append(f"Tax year {year.year} uses the law of {law_year}, the engine's latest.")
    if year.survey_year != year.year:
        notes.append(f"{year.survey_year}'s census is carried to {year.year} by the CPI.")
    if (states := areas["state"].nunique()) < len(STATES):
        notes.append(
            f"The study reaches {states} of {len(STATES)} states with DC. "
            "Every level, 'nation' too, sums its own areas alone, which also pay for the benefits."
        )
    for name, column in SOURCES.items():
        kinds = {"a wider area's": areas[column].notna(), "a setting": areas[column].isna()}
        for kind, rows in kinds.items():
            if count := (rows & (areas[column] != areas["area"])).sum():
                notes.append(f"For {name}, {count:,} of {len(areas):,} areas use {kind}.")
    if year.other_deductions is None:
        notes.append("With no [deductions] or [[tax_returns]], no one has other deductions.")
    return notes


def _matching(build: Build) -> list[Rows]:
    households = build.frame(
        """SELECT state, coalesce(puma, market, '') AS puma, weight, greatest(income, 0) AS income,
                  if(tenure = 'owner', home_value, NULL) AS home_value, survey_year
           FROM raw_microdata
           WHERE weight > 0 AND raw_microdata.income IS NOT NULL
               AND (tenure <> 'owner' OR raw_microdata.home_value > 0)
           ORDER BY hash(source_row, weight), source_file, source_row"""
    )
    households["state"] = fips_codes(households["state"])
    return [Rows(pd.concat(_matched(Year(build, int(y)), households) for y in build.partitions))]


def _matched(year: Year, households: pd.DataFrame) -> pd.DataFrame:
    """Each microdata area takes its state's families, leverage and property tax."""
    shared = [*FAMILY_TYPES, "share_over_65", "leverage", "property_tax_rate"]
    owners, state = year.areas["owners"], year.areas["state_fips"]
    states = year.areas[shared].mul(owners, axis=0).groupby(state).sum()
    states = states.div(owners.groupby(state).sum(), axis=0)
    dollars = households["survey_year"].astype(float).fillna(year.year)
    growth = dollars.map({each: year.inflation(each, "the microdata") for each in dollars.unique()})
    households = households.assign(**households[["income", "home_value"]].mul(growth, axis=0))
    groups = households[households["state"].isin(states.index)].groupby(["state", "puma"])
    matched = {
        key: matching.match(own)
        for key, own in groups
        if own["home_value"].count() >= FEWEST_SAMPLED_OWNERS
    }
    if not matched:
        raise DataError("[[microdata]] has too few owners with incomes in the study's states.")
    areas = states.loc[[state for state, _ in matched]].reset_index()
    areas["area"] = [f"{state:.0f} {puma}" for state, puma in matched]
    laws, order = {CURRENT_LAW: year.law(Reform())}, year.build.config.tax_benefits.order
    parts = []
    for name in matching.MATCHINGS:
        year.build.progress(f"tax year {year.year}, matching {name}")
        arrays = zip(*(each[name] for each, _ in matched.values()), strict=True)
        population = Population(areas, *map(np.array, arrays))
        sums = tally([population], year.returns, laws, order, year.impute).by_area[CURRENT_LAW]
        sums["rank_correlation"] = sums["owners"] * [each for _, each in matched.values()]
        for level, code in {
            "nation": "US",
            "state": areas["state_fips"].map("{:02}".format),
        }.items():
            own = sums.assign(area=code).groupby("area", as_index=False).sum()
            parts.append(own.assign(level=level, matching=name))
    rows = pd.concat(parts, ignore_index=True)
    joint = rows["area"].map(rows[rows["matching"] == "joint"].set_index("area")["total"])
    return rows.assign(
        tax_year=year.year,
        over_joint=rows["total"] / joint.where(joint != 0),
        rank_correlation=rows["rank_correlation"] / rows["owners"],
    )
