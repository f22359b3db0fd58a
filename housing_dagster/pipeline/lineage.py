"""Which of a step's inputs are worth drawing."""

from housing_dagster.pipeline.step import Graph, Step


def drawn_upstream(graph: Graph, step: Step) -> list[str]:
    """A step that gathers from all over the graph is drawn from the ends of its branches alone.

    It still follows everything that it reads, since each of those leads to one of the ends.
    """
    read = graph.upstream(step)
    if not step.gathers:
        return read
    earlier = graph.with_upstream(read)
    implied = {graph.step_by_table[name].key for each in earlier for name in graph.upstream(each)}
    # A step stores its tables together, so one stands for them all.
    return [each.names[0] for each in earlier if each.key not in implied]
