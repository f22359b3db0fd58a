"""Start Dagster's web server and our daemon: python -m housing_dagster.orchestration.services

It is what `dagster dev` does, without its warning in favour of a tool that a study does not need.
Dagster has no public way to start either, and no setting for how often its daemon looks.
"""

from collections.abc import Sequence
from subprocess import Popen
from typing import Any

import typer
from dagster._cli import dev
from dagster._cli.workspace.cli_target import WorkspaceOpts
from dagster._daemon import cli, controller
from dagster_shared.ipc import open_ipc_subprocess

OUR_MODULES = {"dagster._daemon": "housing_dagster.orchestration.daemon"}
SECONDS_BETWEEN_LOOKS = 3
"""Dagster's own pause of 30 seconds follows each stage of a backfill."""


def serve(host: str = "127.0.0.1", port: int = 3000) -> None:
    dev.open_ipc_subprocess = _with_our_daemon  # type: ignore[assignment]
    dev.dev_command_impl(
        code_server_log_level="warning",
        log_level="warning",
        log_format="colored",
        port=str(port),
        host=host,
        use_legacy_code_server_behavior=False,
        shutdown_pipe=None,
        verbose=False,
        workspace_opts=WorkspaceOpts(module_name=("housing_dagster.definitions",)),
    )


def run_daemon() -> None:
    controller.DEFAULT_DAEMON_INTERVAL_SECONDS = SECONDS_BETWEEN_LOOKS
    cli.main()


def _with_our_daemon(command: Sequence[str], **options: Any) -> "Popen[Any]":
    return open_ipc_subprocess([OUR_MODULES.get(word, word) for word in command], **options)


if __name__ == "__main__":
    typer.run(serve)
