"""Decode text in the encodings that spreadsheets write."""

import codecs
import re
from collections.abc import Iterable, Iterator

UTF_8 = "utf-8-sig"
_CODE_PAGES = [
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp874"),
    *("cp932", "cp949", "cp950", "gb18030"),
]
_WINDOWS_FALLBACK = "housing_dagster.windows"


def find_encoding(start: bytes, stated: str | None) -> str:
    """A byte-order mark outranks the setting, so that one input can cover files of both kinds."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if stated not in (None, "utf-8") and not start.startswith(codecs.BOM_UTF8):
        return str(stated)
    for encoding, high_bytes in (("utf-16-le", start[1:8:2]), ("utf-16-be", start[0:8:2])):
        if high_bytes == bytes(4):
            return encoding
    return UTF_8


def seems_another_code_page(start: bytes) -> bool:
    """Western words seldom have three accents in a row. Those of other scripts have little else."""
    escaped = codecs.getincrementaldecoder(UTF_8)("surrogateescape").decode(start)
    return any(re.search("[\udc80-\udcff]", run) for run in re.findall("[^\0-\x7f]{3,}", escaped))


def likely_code_page(start: bytes) -> str | None:
    from charset_normalizer import from_bytes  # It is slow to load, and few files need it.

    # Digits and commas are alike in every code page, and would drown the rest.
    words = re.findall(rb"[^\s,;]*[\x80-\xff][^\s,;]*", start[: start.rfind(b"\n")])
    best = from_bytes(b" ".join(dict.fromkeys(words)), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else None


def decode_start(start: bytes, encoding: str) -> str:
    """Decode the first bytes of a file, which may end inside a character."""
    return next(decode([start], encoding))


def decode(chunks: Iterable[bytes], encoding: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)(_WINDOWS_FALLBACK)
    for chunk in chunks:
        yield decoder.decode(chunk)
    yield decoder.decode(b"", final=True)


def is_web_page(start: bytes) -> bool:
    opening = start[:2000].removeprefix(codecs.BOM_UTF8).replace(b"\0", b"").lstrip().lower()
    tags = (b"<!doctype", b"<html", b"<head", b"<body", b"<table", b"<script", b"<div", b"<?xml")
    return opening.startswith(b"<") and any(tag in opening for tag in tags)


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Read bytes that are not UTF-8 as Windows-1252, which also suits a file that mixes both."""
    if not isinstance(error, UnicodeDecodeError) or error.encoding != "utf-8":
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS_FALLBACK, _as_windows_text)
