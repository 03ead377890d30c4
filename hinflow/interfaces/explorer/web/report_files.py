"""Serves the home's reports folder, and nothing else."""

import html
from pathlib import Path
from urllib.parse import urlencode

from fastapi import HTTPException, Response
from fastapi.responses import FileResponse, HTMLResponse

# A report runs no script and loads nothing from elsewhere, so the browser is told to allow neither.
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self' 'unsafe-inline'; img-src 'self' data:",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "private, no-cache",
}
_NOT_YET = """<!doctype html><meta charset="utf-8">
<meta http-equiv="refresh" content="10; url=?{query}">
<title>No report</title>
<body style="font: 16px system-ui; margin: 3rem; background: #fff; color: #222"><h2>No report is here yet</h2>
<p>A run writes its report when it ends, whether it passed or failed; this page looks again every ten seconds.
The reports of old runs are removed as <code>keep_runs</code> says.</p>"""
_PLACEHOLDER = b'<a data-explorer="'
"""A report's link into the explorer. As a file it leads nowhere, and looks like the text around it."""


def no_report(**query: str) -> Response:
    """The page names its own address, since a bare refresh does nothing where that has a fragment."""
    return HTMLResponse(_NOT_YET.format(query=html.escape(urlencode(query))), 404, _HEADERS)


def report_file(reports: Path, page: str, explorer: str) -> Response:
    """`explorer` is its address, from the folder above that of the reports."""
    try:
        file = (reports / page).resolve()
        if not (file.is_relative_to(reports.resolve()) and file.is_file()):
            return no_report()
        if file.name != "index.html":
            return FileResponse(file, headers=_HEADERS)
        link = f'<a href="{"../" * (page.count("/") + 1)}{explorer}'
        return HTMLResponse(file.read_bytes().replace(_PLACEHOLDER, link.encode()), headers=_HEADERS)
    except (OSError, ValueError) as error:
        raise HTTPException(404) from error
