"""Real Chromium, cut off from every host but loopback."""

import re
import shutil

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
CANCELLED = "net::ERR_ABORTED"
OFFLINE = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
]


def read_whole_report(page, study):
    """Follow every link at a phone's width, and return each page's text."""
    folder, problems = study / "report", []
    inside = folder.as_uri().rsplit("/", 2)[0]
    page.set_viewport_size({"width": 360, "height": 740})
    page.on("request", lambda each: each.url.startswith(inside) or problems.append(each.url))
    # The browser may start on a picture's wide version, and cancel it for the narrow one.
    page.on("requestfailed", lambda each: each.failure == CANCELLED or problems.append(each))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda each: problems.append(each))
    texts, waiting = {}, {"index.html"}
    while waiting:
        page.goto((folder / (name := waiting.pop())).as_uri())
        texts[name] = page.inner_text("body")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name
        assert page.evaluate("[...document.images].every(i => i.naturalWidth && i.alt)"), name
        assert page.evaluate("[...document.images].every(i => i.width < innerWidth)"), name
        assert not re.search(r"\b(nan|NaN|NaT|None|inf)\b", texts[name]), name
        assert page.locator("section").count() or name.startswith("market-")
        for link in page.evaluate("[...document.links].map(a => a.getAttribute('href'))"):
            assert (folder / link).is_file(), link
            if link.endswith(".html") and link not in texts:
                waiting.add(link)
    assert problems == []
    assert set(texts) == {file.name for file in folder.glob("*.html")}
    return texts
