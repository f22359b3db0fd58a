"""Printing. Markup is off, since names and values come from users' files."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from housing_dagster.cli.mishaps import explained

SIMULATED = "SIMULATED DATA: these results describe no real market."

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(Text(header), overflow="fold")
    for row in rows:
        table.add_row(*(Text("" if cell is None else str(cell)) for cell in row))
    # A pipe has no width to wrap to.
    console = out if out.is_terminal else Console(width=10_000)
    console.print(table)


@contextmanager
def status_line(opening: str) -> Iterator[Callable[[str], None]]:
    """Yield a way to show progress. A pipe gets only the reports from inside a step, after ':'."""
    if not out.is_terminal:
        yield lambda text: err.print(f"  ... {text}") if ":" in text else None
        return
    with out.status(opening) as status:
        yield lambda text: status.update(Text(text))


@contextmanager
def clear_errors() -> Iterator[None]:
    """Print an error meant for the analyst as one message, and exit with its code."""
    try:
        yield
    except BaseException as error:
        if not (found := explained(error)):
            raise
        message, exit_code = found
        err.print(message, style="red")
        raise typer.Exit(exit_code) from None
