"""The names that users' commands, settings, queries and Dagster calls rely on."""

import typer

from housing_dagster.cli.app import app
from housing_dagster.definitions import build_definitions
from housing_dagster.orchestration.job_names import JOBS
from housing_dagster.pipeline.partitions import to_key
from housing_dagster.schemas.dictionary import all_tables
from housing_dagster.study.config import Config

STUDY = """
sales.path = "sales.csv"
house_price_indexes.path = "indexes.csv"
mortgage_rates.path = "rates.csv"
family_incomes.path = "incomes.csv"
cpi = { path = "cpi.csv", url = "http://127.0.0.1/cpi.csv" }
"""


def names_by_owner(empty_folder):
    names = {f"table:{table.name}": list(table.columns) for table in all_tables()}
    for name, command in typer.main.get_command(app).commands.items():
        names[f"command:{name}"] = [flag for each in command.params for flag in each.opts]
    schema = Config.model_json_schema()
    for name, section in {"Config": schema, **schema["$defs"]}.items():
        names[f"settings:{name}"] = list(section.get("properties", ()))
    return names | _in_dagster(empty_folder)


def _in_dagster(folder):
    (folder / "housing.toml").write_text(STUDY)
    definitions = build_definitions(folder)
    specs = definitions.resolve_all_asset_specs()
    checks = [key for asset in definitions.assets for key in asset.check_keys]
    return {
        "jobs": sorted({*JOBS, *(job.name for job in definitions.resolve_all_job_defs())}),
        "automation": [each.name for each in (*definitions.sensors, *definitions.schedules)],
        "assets": sorted(f"{spec.group_name}/{spec.key.to_user_string()}" for spec in specs),
        "checks": sorted(key.to_user_string() for key in checks),
        "partition_sets": sorted({s.partitions_def.name for s in specs if s.partitions_def}),
        "partition_keys": [to_key(market) for market in ("19820", "Hill,WA", "a...b/[c]")],
    }
