"""housing ui"""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from housing_dagster.assets.graph import build_graph
from housing_dagster.cli.console import err, out
from housing_dagster.cli.fetch import fetch_missing
from housing_dagster.errors import ConfigurationError, HousingError
from housing_dagster.orchestration.instance import (
    STUDY_VARIABLE,
    dagster_home,
    fail_killed_runs,
    open_instance,
)
from housing_dagster.orchestration.partitions import register_from_files
from housing_dagster.orchestration.reloading import UI_VARIABLE
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.store import Store

HOST = "127.0.0.1"


def serve(folder: Path, port: int) -> None:
    """Run Dagster's web server and daemon on the study, and exit when they do."""
    graph = build_graph(load_study(folder))
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise ConfigurationError(f"Port {port} cannot be used: {reason}. Try --port.") from None

    try:
        # The markets and years to choose from are in the files.
        fetch_missing(graph.study, graph.steps)
    except HousingError as error:
        err.print(f"Warning: {error}", style="yellow")

    home = dagster_home(graph.study)
    with open_instance(graph.study) as instance:
        # The sensor does this too, but a quick user can reach the button before its first tick.
        if not all(instance.get_dynamic_partitions(each.name) for each in graph.partitionings):
            try:
                register_from_files(instance, graph)
            except HousingError as error:
                err.print(f"Warning: {error}", style="yellow")
        # The runs of an earlier UI have ended with it, or hold their leases by now.
        fail_killed_runs(instance, Store(graph.study.folder), grace_seconds=0)

    out.print(f"Starting the UI at http://{HOST}:{port}/asset-groups. Stop it with Ctrl-C.")
    os.chdir(home)
    # A shell starts background jobs with SIGINT ignored, and Dagster would then ignore SIGTERM too.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    command = ["housing_dagster.orchestration.services", "--host", HOST, "--port", str(port)]
    environment = os.environ | {"DAGSTER_HOME": str(home), STUDY_VARIABLE: str(graph.study.folder)}
    environment[UI_VARIABLE] = f"http://{HOST}:{port}"
    hand_over([sys.executable, "-m", *command], environment)


def hand_over(command: list[str], environment: dict[str, str]) -> NoReturn:
    """Become the command. Windows cannot, and would leave it running behind the prompt."""
    if sys.platform != "win32":
        os.execve(command[0], command, environment)
    process = subprocess.Popen(command, env=environment)
    while True:
        # Ctrl-C reaches the whole console, so the command is already stopping.
        with suppress(KeyboardInterrupt):
            sys.exit(process.wait())
