"""Turn a step into a Dagster asset."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import dagster as dg

from housing_dagster.errors import ConfigurationError
from housing_dagster.orchestration import checks, explanations
from housing_dagster.orchestration.events import Event
from housing_dagster.orchestration.metadata import definition_metadata
from housing_dagster.orchestration.steps import as_step_failure, build, freshness, showing_failure
from housing_dagster.orchestration.study_run import RESOURCE, StudyRun, run_resource
from housing_dagster.orchestration.versions import DATA_VERSION
from housing_dagster.orchestration.workers import backfill_policy
from housing_dagster.pipeline.freshness import declared_version
from housing_dagster.pipeline.lineage import drawn_upstream
from housing_dagster.pipeline.partitions import from_key
from housing_dagster.pipeline.pool import Pool
from housing_dagster.pipeline.step import Graph, Step
from housing_dagster.progress import Progress
from housing_dagster.schemas.columns import name_of


def study_assets(graph: Graph) -> list[dg.AssetsDefinition]:
    resource = run_resource(partial(StudyRun, graph.study.folder))
    names = explanations.partition_keys(graph)
    return [
        _asset(graph, step, RESOURCE, resource, backfill_policy(), names) for step in graph.steps
    ]


def standalone_asset(
    graph: Graph, step: Step, progress: Progress = lambda _: None
) -> dg.AssetsDefinition:
    """For a caller's own definitions. It asks publishers for newer files, and tends the store."""
    resource = run_resource(partial(_run_of_one_asset, graph, progress))
    return _asset(graph, step, f"{RESOURCE}_of_{step.key}", resource, backfill_policy(), {})


def asset_in_a_run(graph: Graph, step: Step, progress: Progress) -> dg.AssetsDefinition:
    """For a caller that has fetched the files, and tends the store once for all of its steps."""
    run = _run_of_one_asset(graph, progress)
    resource, policy = dg.ResourceDefinition.hardcoded_resource(run), dg.BackfillPolicy.single_run()
    return _asset(graph, step, f"{RESOURCE}_of_{step.key}", resource, policy, {}, refresh=False)


def _run_of_one_asset(graph: Graph, progress: Progress) -> StudyRun:
    """It has no helpers, or every asset would keep its own until the run ended."""
    return StudyRun(graph.study.folder, graph, progress=progress, given_pool=Pool())


def _asset(
    graph: Graph,
    loaded: Step,
    resource_key: str,
    resource: dg.ResourceDefinition,
    policy: dg.BackfillPolicy,
    keys_by_set: Mapping[str, Mapping[str, Any]],
    refresh: bool = True,
) -> dg.AssetsDefinition:
    partitioned: dict[str, Any] = {}
    keys: Mapping[str, Any] = {}
    if by := loaded.partitioning:
        keys = keys_by_set.get(by.name, {})
        partitioned["partitions_def"] = dg.DynamicPartitionsDefinition(name=by.name)
        partitioned["backfill_policy"] = policy

    # A step stores all of its tables, but one can be asked for with no dialog about the rest.
    @dg.multi_asset(
        name=loaded.key,
        specs=[spec.merge_attributes(metadata=keys) for spec in _specs(graph, loaded)],
        check_specs=checks.specs(loaded),
        required_resource_keys={resource_key},
        can_subset=True,
        **partitioned,
    )
    def asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        run: StudyRun = getattr(context.resources, resource_key)
        with as_step_failure():
            step = _as_it_is_now(run, loaded)
            if not context.selected_asset_keys:
                yield from _checked_again(context, run, step)
                return
        partitions = [from_key(key) for key in context.partition_keys] if by else []
        told = build(context, run, step, partitions, refresh)
        yield from showing_failure(run, step, _as_results(context, told))

    return dg.with_resources([asset], {resource_key: resource})[0]


def _as_it_is_now(run: StudyRun, loaded: Step) -> Step:
    if run.given_graph:
        return loaded
    if loaded.key not in run.steps:
        raise ConfigurationError(
            f"The study no longer builds {loaded.label}. `housing check` says why."
        )
    return run.steps[loaded.key]


def _checked_again(
    context: dg.AssetExecutionContext, run: StudyRun, step: Step
) -> list[dg.AssetCheckResult]:
    """Run the selected checks on the stored tables, which are only read."""
    tables = {key.asset_key.to_user_string() for key in context.selected_asset_check_keys}
    found = [each for name in tables for each in checks.of_stored_table(run.graph, step, name)]
    return checks.selected(context, [*found, *map(checks.result, freshness(run, step))])


def _as_results(context: dg.AssetExecutionContext, told: Iterable[Event]) -> Iterator[Any]:
    """Dagster takes what was selected only as results. The step's other tables are stored too."""
    results: dict[dg.AssetKey, dg.MaterializeResult] = {}
    others: list[Any] = []
    for event in told:
        if isinstance(event, dg.AssetCheckEvaluation):
            is_selected = event.asset_check_key in context.selected_asset_check_keys
            others.append(checks.result(event) if is_selected else event)
        elif event.asset_key not in context.selected_asset_keys:
            yield event
        else:
            context.add_asset_metadata(event.metadata, event.asset_key, event.partition)
            tags = dict(event.tags or {})
            version = dg.DataVersion(tags.pop(DATA_VERSION))
            results[event.asset_key] = dg.MaterializeResult(
                asset_key=event.asset_key, data_version=version, tags=tags
            )
    yield from results.values()
    yield from others


def _specs(graph: Graph, step: Step) -> list[dg.AssetSpec]:
    simulated = graph.study.simulated
    files = {"files": ", ".join(each.path for each in step.inputs)} if step.inputs else {}
    return [
        dg.AssetSpec(
            name_of(table),
            deps=drawn_upstream(graph, step),
            description=explanations.description(step, table, simulated),
            group_name=step.group,
            skippable=True,
            code_version=declared_version(graph.study, step),
            kinds={"duckdb"},
            metadata=definition_metadata(table, simulated)
            | files
            | explanations.source_metadata(step, table),
        )
        for table in step.tables
    ]
