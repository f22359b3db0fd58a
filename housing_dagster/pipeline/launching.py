"""Choose where a run's steps are computed: in this process, or in helpers on the other cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from time import perf_counter
from typing import TypeVar

from housing_dagster.errors import HousingError
from housing_dagster.estimators.base import cores
from housing_dagster.pipeline.crew import Crew, Progress, called_here
from housing_dagster.pipeline.execute import execute
from housing_dagster.pipeline.runner import Built
from housing_dagster.pipeline.step import Graph, Step
from housing_dagster.sources.files import find_files
from housing_dagster.study.config import Study

# A helper takes seconds to start and about 0.4 GB, so the size of the inputs decides its use.
FEWEST_BYTES_FOR_A_HELPER = 400_000
"""From here on, one helper draws the charts."""
FEWEST_BYTES_SIDE_BY_SIDE = 4_000_000
"""From here on, helpers build independent steps at once."""
MOST_BYTES_SIDE_BY_SIDE = 64_000_000
"""Above this one step may fill the memory limit, so helpers share only a step's markets."""
MOST_HELPERS = 4

_Result = TypeVar("_Result")
MakeGraph = Callable[[Study], Graph]
_GRAPHS: dict[MakeGraph, Graph] = {}
"""In a helper, which serves one run of one study."""


@dataclass(frozen=True)
class Launcher:
    graph: Graph
    make_graph: MakeGraph | None
    """How a helper gets the same graph, whose steps cannot be sent to it."""
    crew: Crew
    side_by_side: bool

    @classmethod
    def for_steps(
        cls, graph: Graph, steps: Sequence[Step], make_graph: MakeGraph | None
    ) -> "Launcher":
        size = _input_bytes(graph.study, steps)
        helpers = min(graph.study.config.resources.cores or cores(), MOST_HELPERS)
        if make_graph is None or helpers == 1 or size < FEWEST_BYTES_FOR_A_HELPER:
            return cls(graph, None, Crew(), side_by_side=False)
        if size < FEWEST_BYTES_SIDE_BY_SIDE:
            return cls(graph, None, Crew(1), side_by_side=False)
        return cls(graph, make_graph, Crew(helpers), size <= MOST_BYTES_SIDE_BY_SIDE)

    def prepare(self) -> None:
        """Have the helpers load the package, while this process loads Dagster."""
        if self.side_by_side and not self.crew.has_started:
            for _ in range(self.crew.size):
                self.crew.submit(_graph_in_helper, self.make_graph, self.graph.study)

    def aside(
        self, function: Callable[..., _Result], argument: object, progress: Progress
    ) -> "Future[_Result]":
        """Do work that no step waits for."""
        return self.crew.submit(function, argument, progress=progress)

    def launch(self, step: Step, partitions: Sequence[str], progress: Progress) -> "Future[Built]":
        if self.side_by_side and not step.downloads:
            arguments = self.make_graph, self.graph.study, step.names[0], partitions
            return self.crew.submit(_build_in_helper, *arguments, progress=progress)
        crew = self.crew if min(self.crew.size, len(partitions)) > 1 else Crew()
        return called_here(_timed, self.graph, step, partitions, progress, crew)


def _input_bytes(study: Study, steps: Sequence[Step]) -> int:
    try:
        files = [
            f for step in steps for each in step.inputs for f in find_files(each, study.folder)
        ]
    except HousingError:
        return 0
    return sum(file.path.stat().st_size for file in files)


def _graph_in_helper(make_graph: MakeGraph, study: Study, _: Progress) -> None:
    if make_graph not in _GRAPHS:
        _GRAPHS[make_graph] = make_graph(study)


def _build_in_helper(
    make_graph: MakeGraph, study: Study, table: str, partitions: Sequence[str], progress: Progress
) -> Built:
    _graph_in_helper(make_graph, study, progress)
    graph = _GRAPHS[make_graph]
    return _timed(graph, graph.step_by_table[table], partitions, progress, Crew())


def _timed(
    graph: Graph, step: Step, partitions: Sequence[str], progress: Progress, crew: Crew
) -> Built:
    started = perf_counter()
    records = execute(graph, step, partitions, progress, crew=crew)
    return records, perf_counter() - started
