"""Formats that are not read, told by their first bytes so that a refusal can name them."""

from housing_dagster.errors import ConfigurationError
from housing_dagster.sources.files import SourceFile

_EXPORT, _UNPACK = "Export its table as CSV or Parquet.", "Unpack it first."
_ASK = "Ask its publisher for CSV or Excel."
# The name, the remedy, and each signature after the place at which it stands.
_FORMATS: list[tuple[str, str, int, tuple[bytes, ...]]] = [
    ("a PDF", _ASK, 0, (b"%PDF",)),
    ("a picture", _ASK, 0, (b"\x89PNG", b"\xff\xd8\xff", b"GIF89a", b"II*\0", b"MM\0*")),
    ("a rich-text document", _ASK, 0, (b"{\\rtf",)),
    ("a shapefile's geometry", "Name the .dbf file beside it.", 0, (b"\0\0\x27\x0a",)),
    ("a SQLite database or GeoPackage", _EXPORT, 0, (b"SQLite format 3\0",)),
    ("an Access database", _EXPORT, 4, (b"Standard Jet DB", b"Standard ACE DB")),
    ("a DuckDB database", _EXPORT, 8, tuple(b"DUCK" + bytes([n, 0]) for n in range(256))),
    ("a SAS data set", _EXPORT, 12, (b"\xc2\xea\x81\x60",)),
    ("a SAS transport file", _EXPORT, 0, (b"HEADER RECORD*******LIB",)),
    ("an SPSS file", _EXPORT, 0, (b"$FL2", b"$FL3")),
    ("an R data file", _EXPORT, 0, (b"RDX2\n", b"RDX3\n", b"X\n\0\0\0")),
    ("an Arrow or Feather file", _EXPORT, 0, (b"ARROW1", b"FEA1")),
    ("an HDF5 file", _EXPORT, 0, (b"\x89HDF",)),
    ("a Python pickle", _EXPORT, 0, (b"\x80\x04\x95", b"\x80\x05\x95")),
    ("a 7-Zip archive", _UNPACK, 0, (b"7z\xbc\xaf",)),
    ("a RAR archive", _UNPACK, 0, (b"Rar!\x1a",)),
    ("a bzip2 archive", _UNPACK, 4, (b"1AY&SY",)),
    ("an xz archive", _UNPACK, 0, (b"\xfd7zXZ",)),
    ("a Zstandard archive", _UNPACK, 0, (b"\x28\xb5\x2f\xfd",)),
    ("a tar archive", _UNPACK, 257, (b"ustar\0", b"ustar  \0")),
]


def refuse_other_formats(file: SourceFile, start: bytes) -> None:
    for name, remedy, place, signatures in _FORMATS:
        if start.startswith(signatures, place):
            raise ConfigurationError(f"{file.label} is {name}, which cannot be read. {remedy}")
