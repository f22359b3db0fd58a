"""The UI's GraphQL API and the daemon's sensor, in this process."""

from contextlib import ExitStack
from unittest.mock import patch

import dagster as dg
from dagster._core.remote_origin import InProcessCodeLocationOrigin
from dagster._core.types.loadable_target_origin import LoadableTargetOrigin
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster._core.workspace.load_target import InProcessWorkspaceLoadTarget
from dagster_graphql.test.utils import execute_dagster_graphql

from housing_dagster.definitions import build_definitions
from housing_dagster.orchestration.event_log import connections_kept_open
from housing_dagster.orchestration.instance import open_instance
from housing_dagster.study.config import load_study

ASSETS = """{ assetNodes {
    assetKey { path }  isPartitioned  partitionKeys  staleStatus
    partitionStats { numMaterialized numFailed }
    assetMaterializations(limit: 1) {
        runId timestamp metadataEntries { label ... on IntMetadataEntry { intValue } } }
    assetChecksOrError { ... on AssetChecks { checks { name executionForLatestMaterialization {
        status evaluation { description } } } } } } }"""
PARTITIONS = """query ($key: AssetKeyInput!, $partitions: [String!]) {
    assetNodeOrError(assetKey: $key) {
        ... on AssetNode { staleStatusByPartition(partitions: $partitions) } } }"""
LATEST_RUNS = """query ($keys: [AssetKeyInput!]!) {
    assetsLatestInfo(assetKeys: $keys) { assetKey { path } latestRun { id status endTime } } }"""
LOADED = {}


class Ui(ExitStack):
    """It keeps the definitions that it has loaded until the sensor asks for a reload."""

    def __init__(self, study):
        super().__init__()
        self.study, self.cursor = study, None
        self.instance = self.enter_context(open_instance(load_study(study)))
        self.enter_context(connections_kept_open(self.instance))
        self.reload()

    def reload(self):
        self.definitions = build_definitions(self.study)
        # Dagster caches a location by its attribute's name.
        name = f"definitions_{len(LOADED)}"
        LOADED[name] = globals()[name] = self.definitions
        target = LoadableTargetOrigin(module_name=__name__, attribute=name)
        location = InProcessWorkspaceLoadTarget(InProcessCodeLocationOrigin(target))
        self.workspace = self.enter_context(WorkspaceProcessContext(self.instance, location))

    def tick(self):
        context = dg.build_sensor_context(self.instance, self.cursor)
        with patch("housing_dagster.orchestration.automation.reload_the_ui", self.reload):
            self.definitions.resolve_sensor_def("mark_what_is_stale")(context)
        self.cursor = context.cursor

    def launch(self, job, **options):
        job = self.definitions.resolve_job_def(job)
        return job.execute_in_process(instance=self.instance, raise_on_error=False, **options)

    def materialize(self, tables, partitions=(), checks=None):
        """Launch the run that the button, or one stage of a backfill, asks for."""
        job = self.definitions.resolve_implicit_global_asset_job_def().get_subset(
            asset_selection=set(map(dg.AssetKey, tables)), asset_check_selection=checks
        )
        ends = zip(("start", "end"), (*partitions[:1], *partitions[-1:]), strict=False)
        tags = {f"dagster/asset_partition_range_{end}": key for end, key in ends}
        return job.execute_in_process(instance=self.instance, raise_on_error=False, tags=tags)

    def ask(self, query, **variables):
        answer = execute_dagster_graphql(self.workspace.create_request_context(), query, variables)
        return next(iter(answer.data.values()))

    def assets(self):
        nodes = {node["assetKey"]["path"][0]: node for node in self.ask(ASSETS)}
        for info in self.ask(LATEST_RUNS, keys=[{"path": [name]} for name in nodes]):
            name = info["assetKey"]["path"][0]
            node, keys = nodes[name], nodes[name]["partitionKeys"]
            node["failed"] = _shows_as_failed(node, info["latestRun"])
            node["checks"] = {
                check["name"]: check["executionForLatestMaterialization"] or {"status": None}
                for check in node["assetChecksOrError"]["checks"]
            }
            if node["isPartitioned"]:
                found = self.ask(PARTITIONS, key={"path": [name]}, partitions=keys)
                node["partitions"] = dict(zip(keys, found["staleStatusByPartition"], strict=True))
        return nodes


def _shows_as_failed(node, run):
    """The rule by which the lineage graph turns an asset red."""
    if node["isPartitioned"]:
        return node["partitionStats"]["numFailed"] > 0
    if not run or run["status"] != "FAILURE":
        return False
    return all(
        last["runId"] != run["id"] and int(last["timestamp"]) <= 1000 * run["endTime"]
        for last in node["assetMaterializations"]
    )
