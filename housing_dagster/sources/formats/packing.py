"""Get at the bytes of a file that may be gzipped, or inside a zip archive."""

import gzip
import zipfile
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO

from housing_dagster.errors import ConfigurationError, suggestion
from housing_dagster.sources.files import SourceFile
from housing_dagster.sources.formats import limits

GZIP_START, ZIP_START = b"\x1f\x8b", b"PK\x03\x04"
CHUNK_BYTES = limits.LINE_BYTES
_BESIDE_A_SHAPEFILES_TABLE = (
    ".shp",
    ".shx",
    ".prj",
    ".cpg",
    ".sbn",
    ".sbx",
    ".qix",
    ".qmd",
    ".xml",
)


def members(file: SourceFile, pattern: str | None) -> list[SourceFile]:
    """Return the files in a zip archive, or the file itself if it is not one."""
    if _first_bytes(file) != ZIP_START:
        return [file]
    with zipfile.ZipFile(file.path) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    names = sorted(entry.filename for entry in entries)
    if is_workbook(names):
        return [file]
    if any(entry.flag_bits & 1 for entry in entries):
        raise ConfigurationError(f"{file.label} has a password. Unzip it first.")
    size = sum(entry.file_size for entry in entries)
    limits.check_unpacked(file, size, file.path.stat().st_size)
    # macOS adds a ._ twin of each file.
    names = [name for name in names if not PurePosixPath(name).name.startswith((".", "~$"))]
    if any(name.startswith(("word/document", "ppt/presentation")) for name in names):
        raise ConfigurationError(
            f"{file.label} is a Word or PowerPoint file. Save its table as CSV."
        )
    if not pattern and any(name.lower().endswith(".dbf") for name in names):
        names = [name for name in names if not name.lower().endswith(_BESIDE_A_SHAPEFILES_TABLE)]
    chosen = [
        name
        for name in names
        if not pattern or name == pattern or fnmatch(f"/{name.lower()}", f"*/{pattern.lower()}")
    ]
    if not chosen:
        raise ConfigurationError(
            f"{file.label} holds no file '{pattern or '*'}'. {suggestion(pattern or '', names)}"
        )
    return [replace(file, label=f"{file.label}/{name}", member=name) for name in chosen]


def is_workbook(names: Iterable[str]) -> bool:
    """Tell xlsx, xlsb and ods files, which are zip archives too, by what they hold."""
    return any(name.startswith("xl/workbook.") or name == "content.xml" for name in names)


def chunks(file: SourceFile) -> Generator[bytes, None, None]:
    """Yield the unpacked content."""
    with ExitStack() as stack:
        packed = stack.enter_context(file.path.open("rb"))
        stream: IO[bytes] | gzip.GzipFile = packed
        if file.member:
            stream = stack.enter_context(zipfile.ZipFile(packed)).open(file.member)
        if stream.peek(2)[:2] == GZIP_START:  # type: ignore[union-attr]
            stream = gzip.GzipFile(fileobj=stream)
        size = 0
        while chunk := stream.read(CHUNK_BYTES):
            size += len(chunk)
            if stream is not packed:
                limits.check_unpacked(file, size, packed.tell())
            yield chunk


def first_chunk(file: SourceFile) -> bytes:
    with closing(chunks(file)) as content:
        return next(content, b"")


@contextmanager
def on_disk(file: SourceFile) -> Iterator[Path]:
    """Yield a path to the unpacked content."""
    if file.member or _first_bytes(file).startswith(GZIP_START):
        with temporary_file(chunks(file)) as path:
            yield path
    else:
        yield file.path


@contextmanager
def temporary_file(content: Iterable[bytes]) -> Iterator[Path]:
    with TemporaryDirectory(prefix="housing-") as folder:
        path = Path(folder) / "content"
        with path.open("wb") as copy:
            copy.writelines(content)
        yield path


def _first_bytes(file: SourceFile) -> bytes:
    with file.path.open("rb") as stream:
        return stream.read(4)
