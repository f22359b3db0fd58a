"""Ask a server for a file, with timeouts and retries, and refuse an answer that is not whole."""

import csv
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from io import BytesIO, StringIO
from time import monotonic
from typing import IO

import httpx
import tenacity

from housing_dagster.fetching.ledger import Download
from housing_dagster.sources import limits
from housing_dagster.sources.encoding import is_web_page
from housing_dagster.sources.files import with_variables
from housing_dagster.study.inputs import Input
from housing_dagster.study.settings import Fetch

LONGEST_WAIT_SECONDS = 60
_BUSY = (408, 425, 429, 500, 502, 503, 504)


class FetchFailure(Exception):
    """Why an address gave no usable file."""

    def __init__(self, cause: str, offline: bool = False, retry_after: float | None = None) -> None:
        super().__init__(cause)
        self.offline = offline
        self.retry_after = retry_after
        """The least seconds to wait before trying again; None if that would not help."""


@dataclass(frozen=True)
class Answer:
    etag: str | None = None
    last_modified: str | None = None
    length_checked: bool = True
    """False if only the closing of the connection marked the end, so a cut would not show."""


def transfer(
    source: Input,
    settings: Fetch,
    held: Download | None,
    body: IO[bytes],
    progress: Callable[[str], None],
) -> Answer | None:
    """Write the publisher's file to `body`. Return None if it is still the one `held`."""
    deadline = monotonic() + 60 * settings.max_minutes
    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception(lambda e: getattr(e, "retry_after", None) is not None),
        stop=tenacity.stop_after_attempt(settings.attempts),
        wait=_wait,
        reraise=True,
    )
    # FRED is reported to hang on a browser's User-Agent.
    headers = {"User-Agent": "housing_dagster"}
    with httpx.Client(
        headers=headers, timeout=settings.timeout_seconds, follow_redirects=True
    ) as client:
        ask = partial(retrying, _ask, client, source, deadline)
        if source.page_rows:
            return _join_pages(ask, source.page_rows, body, progress)
        return ask({}, _conditions(held), body, progress)


def _join_pages(
    ask: Callable[..., Answer | None], size: int, body: IO[bytes], progress: Callable[[str], None]
) -> Answer:
    """Ask until a page is empty, since a server may give fewer rows than were asked for."""
    offset, previous, checked = 0, b"", True
    while True:
        page = BytesIO()
        answer = ask({"$limit": size, "$offset": offset}, {}, page, lambda _: None)
        checked = checked and bool(answer and answer.length_checked)
        header, _, rows = page.getvalue().partition(b"\n")
        body.write(b"" if offset else header + b"\n")
        if not rows.strip():
            return Answer(length_checked=checked)
        if rows == previous:
            raise FetchFailure("it gave the same rows for each page; remove `page_rows`")
        body.write(rows if rows.endswith(b"\n") else rows + b"\n")
        offset += sum(1 for _ in csv.reader(StringIO(rows.decode("latin-1"), newline="")))
        previous = rows
        progress(f"{offset:,} rows")


def _conditions(held: Download | None) -> dict[str, str]:
    if held is None:
        return {}
    validators = {"If-None-Match": held.etag, "If-Modified-Since": held.last_modified}
    return {name: value for name, value in validators.items() if value}


def _wait(attempt: tenacity.RetryCallState) -> float:
    asked = getattr(attempt.outcome and attempt.outcome.exception(), "retry_after", 0)
    return float(min(max(asked, 2 ** (attempt.attempt_number - 2)), LONGEST_WAIT_SECONDS))


def _ask(
    client: httpx.Client,
    source: Input,
    deadline: float,
    query: Mapping[str, int],
    conditions: Mapping[str, str],
    body: IO[bytes],
    progress: Callable[[str], None],
) -> Answer | None:
    body.seek(0)
    body.truncate()
    try:
        url = httpx.URL(with_variables(str(source.url)))
        with client.stream(
            "POST" if source.form else "GET",
            url.copy_merge_params(query) if query else url,
            data={name: with_variables(value) for name, value in source.form.items()} or None,
            headers={} if source.form else conditions,
        ) as response:
            if response.status_code == httpx.codes.NOT_MODIFIED and conditions:
                return None
            _require_success(response)
            _receive(response, body, deadline, progress)
    except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
        raise FetchFailure(f"no connection: {error}", offline=True, retry_after=0) from None
    except httpx.TimeoutException:
        raise FetchFailure("it timed out", offline=True, retry_after=0) from None
    except (httpx.NetworkError, httpx.RemoteProtocolError, httpx.DecodingError) as error:
        raise FetchFailure(f"the download was cut off: {error}", retry_after=0) from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise FetchFailure(str(error).rstrip(".")) from None
    headers = response.headers
    framed = "content-length" in headers or "chunked" in headers.get("transfer-encoding", "")
    return Answer(headers.get("etag"), headers.get("last-modified"), framed)


def _require_success(response: httpx.Response) -> None:
    if response.status_code != httpx.codes.OK:
        asked = response.headers.get("retry-after", "")
        wait = int(asked) if asked.isdecimal() else 0
        raise FetchFailure(
            f"the server answered {response.status_code} {response.reason_phrase}".strip(),
            retry_after=wait if response.status_code in _BUSY else None,
        )


def _receive(
    response: httpx.Response, body: IO[bytes], deadline: float, progress: Callable[[str], None]
) -> None:
    length = response.headers.get("content-length", "")
    total = f" of {int(length) / 1e6:,.1f}" if length.isdecimal() else ""
    for chunk in response.iter_bytes():
        body.write(chunk)
        progress(f"{response.num_bytes_downloaded / 1e6:,.1f}{total} MB")
        if monotonic() > deadline:
            raise FetchFailure("it took longer than [fetch] max_minutes")
        if body.tell() > limits.UNPACKED_BYTES:
            raise FetchFailure(f"it is past the limit of {limits.UNPACKED_BYTES >> 30} GB")
    body.seek(0)
    start = body.read(2000)
    if not start.strip():
        raise FetchFailure("the server sent an empty body, as some do to scripts")
    if is_web_page(start):
        raise FetchFailure("the server sent an HTML page, not data")
