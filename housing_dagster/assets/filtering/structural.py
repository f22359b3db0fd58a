"""The structural model of filtering, and what instruments and stratifies it."""

from housing_dagster.assets.filtering import selection
from housing_dagster.assets.filtering.caveats import with_caveats
from housing_dagster.assets.filtering.sample import BUYERS, GROUP
from housing_dagster.estimators.filtering.refit import beside_refit
from housing_dagster.estimators.filtering.structural import structural_tables
from housing_dagster.filtering.structural import find_instruments
from housing_dagster.pipeline.step import Build, ResultCheck, Rows, Step, stack
from housing_dagster.schemas import filtering as sample
from housing_dagster.schemas import geography
from housing_dagster.schemas.filtering_results import FILTERING_STRATA_TESTS, FILTERING_STRUCTURAL
from housing_dagster.schemas.inputs import RAW_HOUSE_PRICE_INDEXES
from housing_dagster.study.config import Config

# The input, what joins it to pairs, and the column that it gives them.
_STRATA = (("supply", "market", "elasticity"), ("tracts", "tract", "gentrified"))
MATCHES_LINEARMODELS = ResultCheck(
    "matches_linearmodels",
    FILTERING_STRUCTURAL,
    "linearmodels' IV2SLS gives the baseline model the same coefficients and errors.",
    blocking=True,
)


def steps(config: Config) -> list[Step]:
    rule = config.filtering.gentrification.model_dump()
    return [
        Step(
            (sample.MARKET_SUPPLY,),
            "geography",
            lambda build: [Rows(build.sql("market_supply"))],
            reads=(geography.RAW_SUPPLY,),
            reads_if_built=(geography.RAW_SUPPLY_COUNTIES, geography.RAW_METRO_DEFINITIONS),
        ),
        Step(
            (sample.GENTRIFICATION,),
            "geography",
            _gentrification,
            reads=(geography.RAW_TRACTS,),
            settings=rule,
        ),
        Step(
            (sample.HPI_INSTRUMENTS,),
            GROUP,
            _hpi_instruments,
            reads=(sample.INCOME_PAIRS, RAW_HOUSE_PRICE_INDEXES),
            warns_of=(sample.HPI_INSTRUMENTS,),
            requires=BUYERS,
        ),
        Step(
            (FILTERING_STRUCTURAL, FILTERING_STRATA_TESTS),
            GROUP,
            _structural,
            reads=(sample.INCOME_PAIRS, sample.HPI_INSTRUMENTS),
            reads_if_built=(sample.MARKET_SUPPLY, sample.GENTRIFICATION, *selection.NEEDS),
            settings=config.filtering.model_dump(
                include={"periods", "elasticity_limits", "selection"}
            ),
            checks=(MATCHES_LINEARMODELS,),
        ),
    ]


def _gentrification(build: Build) -> list[Rows]:
    flags = build.sql("gentrification", **build.config.filtering.gentrification.model_dump())
    unknown = build.count(flags) - build.count(flags, "gentrified")
    note = f"{unknown:,} tracts lack a figure that would decide them, and are left out of Table 7."
    return [Rows(flags, notes=[note] if unknown else [])]


def _hpi_instruments(build: Build) -> list[Rows]:
    instruments = find_instruments(build.db)
    uncovered = build.count(instruments) - build.count(instruments, "hpi_ratio")
    note = (
        f"{uncovered:,} pairs have no index of their market or of their state's census division at "
        "both dates, so the structural model leaves them out."
    )
    return [Rows(instruments, warnings=[note] if uncovered else [])]


def _structural(build: Build) -> list[Rows]:
    settings, relation = build.config.filtering, build.sql("structural_sample")
    order = "market, property_id, first_date"
    pairs = build.frame(
        f"""SELECT * EXCLUDE (market, property_id), dense_rank() OVER (ORDER BY market) AS market
            FROM {relation} ORDER BY {relation}.{order}"""
    )
    mills = selection.mills_change(build, relation, order)
    estimates, tests = structural_tables(pairs, settings.periods, settings.elasticity_limits, mills)
    notes = [
        f"No pair finds its {key} in [{kind}], so its table is left out."
        for kind, key, column in _STRATA
        if kind in build.config.given_inputs and pairs[column].isna().all()
    ]
    refitted = stack(FILTERING_STRUCTURAL, [beside_refit(estimates, pairs)], notes)
    return [
        with_caveats(build, rows) for rows in (refitted, stack(FILTERING_STRATA_TESTS, [tests]))
    ]
