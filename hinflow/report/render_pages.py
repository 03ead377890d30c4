"""Fills the templates. Every value is escaped, and no value is ever read as a template."""

import math
import re
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from textwrap import wrap
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from hinflow import __version__
from hinflow.io.location import write_atomically
from hinflow.report.profile.figures import Named
from hinflow.report.scales import Scale, points, spread
from hinflow.text.tex import plain_text

_CREDENTIALS = re.compile(r"(?<=://)[^/\s@]*@")


def render(template: str, **values: Any) -> Markup:
    return Markup(_environment().get_template(template).render(values))


def write_page(out: Path, template: str, **values: Any) -> Path:
    # A file name that is not UTF-8 reaches Python with lone surrogates.
    write_atomically(out / "index.html", render(template, **values).encode(errors="replace"))
    return out / "index.html"


def number(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:,.0f}" if abs(value) >= 100 or value % 1 == 0 else f"{value:.3g}"


def percent(share: float | None) -> str:
    """Never rounded to none or all."""
    if share is None:
        return "–"
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.0%}" if 0.1 <= share <= 0.99 else f"{share:.1%}".replace(".0%", "%")


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    if seconds < 10:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def _moment(seconds: float) -> str:
    when = datetime.fromtimestamp(seconds, UTC)
    return f"{when.day} {when:%b %Y, %H:%M} UTC" if seconds else "unknown time"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else re.sub(r'(?<=[^aeiou])y$', 'ie', noun) + 's'}"


def _clip(value: object, length: int = 300) -> str:
    text = "" if value is None else _CREDENTIALS.sub("", str(value))
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"


def _name(value: object, length: int = 300) -> str:
    """A name or a title, without its TeX."""
    return _clip(plain_text(value) if isinstance(value, str) else value, length)


def _source_name(source: str) -> str:
    """A file's own name. A URL's query may hold a token."""
    return _clip((source.partition("?")[0] if "://" in source else source).rstrip("/").rpartition("/")[2], 60)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("hinflow.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=number,
        percent=percent,
        duration=duration,
        moment=_moment,
        counted=_counted,
        clip=_clip,
        name=_name,
        source_name=_source_name,
        segment=lambda text: quote(text, safe=""),
    )
    environment.tests["named"] = lambda value: isinstance(value, Named)
    environment.globals.update(
        version=__version__, Scale=Scale, points=points, spread=spread, wrap=wrap, zip=zip, log=math.log
    )
    return environment
