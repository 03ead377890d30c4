"""Fills the templates. Every value is escaped, and no value is ever read as a template."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from textwrap import wrap
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from hinflow import __version__
from hinflow.base.io.location import write_atomically
from hinflow.base.text.tex import plain_text
from hinflow.pipeline.report.profile.figures import Named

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
        loader=PackageLoader("hinflow.pipeline.report"),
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


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    start: float
    end: float

    @classmethod
    def from_zero(cls, values: Iterable[float], start: float, end: float) -> "Scale":
        """Reaches a round number at or above the highest value."""
        highest = max(values, default=0) or 1
        step = _round_step(highest / 5)
        return cls(0, math.ceil(highest / step) * step, start, end)

    def __call__(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5
        return round(self.start + share * (self.end - self.start), 1)

    def ticks(self, about: int = 5, whole: bool = False) -> list[float]:
        step = max(_round_step((self.high - self.low or 1) / about), int(whole))
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [round(n * step, 9) for n in range(first, last + 1)]


def points(x: Scale, y: Scale, xs: Iterable[float], ys: Iterable[float]) -> str:
    """The `points` of an SVG polyline."""
    return " ".join(f"{x(across)},{y(up)}" for across, up in zip(xs, ys, strict=True))


def spread(positions: list[float], gap: float) -> list[float]:
    """Moves labels up, where they must be, to stand `gap` apart in their order."""
    placed, ceiling = list(positions), math.inf
    for label in sorted(range(len(positions)), key=lambda label: -positions[label]):
        placed[label] = ceiling = min(positions[label], ceiling - gap)
    return placed


def _round_step(least: float) -> float:
    power = 10 ** math.floor(math.log10(least))
    return float(next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9)))
