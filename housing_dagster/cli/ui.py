"""housing ui"""

import os
import signal
import socket
import sys
from pathlib import Path

from housing_dagster.assets.graph import build_graph
from housing_dagster.cli.console import err, out
from housing_dagster.cli.fetch import fetch_missing
from housing_dagster.errors import ConfigurationError, HousingError
from housing_dagster.pipeline.instance import STUDY_VARIABLE, dagster_home, open_instance
from housing_dagster.pipeline.partitions import register_from_files
from housing_dagster.study.config import load_study

HOST = "127.0.0.1"


def serve(folder: Path, port: int) -> None:
    """Become `dagster dev` on the study. Does not return."""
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

    out.print(f"Starting the UI at http://{HOST}:{port}/asset-groups. Stop it with Ctrl-C.")
    os.chdir(home)
    # A shell starts background jobs with SIGINT ignored, and Dagster would then ignore SIGTERM too.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    command = ["dev", "-m", "housing_dagster.definitions", "--host", HOST, "--port", str(port)]
    environment = os.environ | {"DAGSTER_HOME": str(home), STUDY_VARIABLE: str(graph.study.folder)}
    os.execve(sys.executable, [sys.executable, "-m", "dagster", *command], environment)
