"""Printing. Markup is off, since names and values come from users' files."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import typer
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from housing_dagster.cli.mishaps import explained

SIMULATED = "SIMULATED DATA: these results describe no real market."

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    texts = [["" if cell is None else str(cell) for cell in row] for row in rows]
    # A pipe has no width to wrap to.
    console = out if out.is_terminal else Console(width=10_000)
    columns = list(zip(headers, *texts, strict=False))
    widths = [max(map(cell_len, column), default=0) for column in columns]
    is_roomy = sum(widths) + 3 * (len(headers) - 1) <= console.width
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1 if is_roomy else 0)
    )
    if not is_roomy:
        widths = _narrowed(columns, widths, console.width - len(headers) + 1)
    for header, width in zip(headers, widths, strict=True):
        table.add_column(Text(header), overflow="fold", max_width=None if is_roomy else width)
    for row in texts:
        table.add_row(*map(Text, row))
    console.print(table)


def _narrowed(columns: Sequence[Sequence[str]], widths: Sequence[int], room: int) -> list[int]:
    """Wrap the headers first and then the cells, between words. Rich alone would split words."""
    words = [max(map(cell_len, " ".join(column).split()), default=0) for column in columns]
    cells = [max(map(cell_len, column[1:]), default=0) for column in columns]
    narrowed = list(widths)
    for least in (list(map(max, words, cells)), words):
        while sum(narrowed) > room and narrowed != least:
            able = (place for place, width in enumerate(narrowed) if width > least[place])
            narrowed[max(able, key=narrowed.__getitem__)] -= 1
    return narrowed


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
