"""A seeded generator of records in the AMiner V10 layout, for a first try and for benchmarks."""

import gzip
import math
import os
from collections.abc import Iterator
from functools import cache
from itertools import islice, product
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from hinflow.base.io.location import drafting
from hinflow.errors import InputError
from hinflow.sources.records import GENERATOR

FIRST_YEAR, LAST_YEAR = 1995, 2024

# Papers are drawn a whole chunk at a time, so a longer file starts with exactly the shorter one.
_CHUNK = 1024
_SENTENCES = 10
_MOST_AUTHORS, _MOST_REFERENCES = 8, 30
# The extremes of real bibliographies begin with this paper, so that a small sample stays easy to read.
_FIRST_EXTREME = 10_000
_LONG_ID_EVERY = 1_000
# One paper in so many has a team of between these numbers of authors.
_TEAMS = {100_000: (1_000, 3_000), 2_000: (20, 200)}
_COLLABORATIONS = 4
# The shares of papers in the first venues, which take every subject, as a preprint server does.
_GENERAL_VENUES = (0.03, 0.02)
_TITLES = (
    "On the {} of {} and {}",
    "From {} to {} with {}",
    "The {} for {} under {}",
    "Towards {} without {} or {}",
    "{} and {} in the {}",
    "Beyond the {}: {} for {}",
)
_STATEMENTS = (
    "We show how the {} of each {} depends on the {} and on its {}.",
    "The {} is often used with the {}, but not when the {} has no {}.",
    "Here the {} and the {} are given by one {} for every {}.",
    "This makes the {} of the {} less than that of any other {} with the same {}.",
    "Without the {}, neither the {} nor the {} can be found from the {}.",
    "Our {} takes the {} from the {} and then puts it into the {}.",
    "It is also shown that the {} with more than one {} may have its own {} and {}.",
    "In most cases the {} does as well as the {}, even where the {} has no {}.",
    "Both the {} and the {} become part of the {} after the first {}.",
    "We then ask whether some {} could do without the {} between {} and {}.",
    "Until now there has been no {} for the {} of the {} under this {}.",
    "They further give the {} through which each {} gets the {} from its {}.",
)
_FASHIONS = ("Logic", "Databases", "Networking", "Wireless", "Social Media", "Deep Learning")
_VENUE_KINDS = ("Journal of", "Conference on", "Symposium on", "Workshop on")
_SYLLABLES = ["".join(pair) for pair in product("bdfgklmnprstvz", "aeiou")]


def generate(
    out: str | os.PathLike[str],
    papers: int,
    seed: int = 0,
    *,
    authors: int | None = None,
    venues: int | None = None,
    extra: int = 0,
    force: bool = False,
) -> None:
    """Write generated papers as JSON lines, in AMiner's V10 layout.

    Args:
        out: The file. A name that ends in `.gz` gets gzip.
        papers: How many.
        seed: The same seed gives the same papers.
        authors, venues: The sizes of the pools to draw from. A few of their members may never be drawn.
        extra: Append this many newer papers, and leave the first `papers` records as they are.
        force: Write over `out` if it exists.

    Example:
        >>> hinflow.generate("generated.jsonl.gz", papers=100, seed=1)
        >>> hinflow.inspect("generated.jsonl.gz").papers
        100
    """
    out = Path(out)
    for name, count in {"papers": papers, "authors": authors, "venues": venues}.items():
        if count is not None and count < 1:
            raise InputError(f"{name} must be at least 1, not {count}.")
    if seed < 0 or extra < 0:
        raise InputError("seed and extra cannot be negative.")
    if out.exists() and not out.is_file():
        raise InputError(f"{out}: this is not a regular file. Name a file to write.")
    if out.exists() and not force:
        raise InputError(f"{out}: the file exists. Give --force, or force=True, to write over it.")
    world = _World(papers, authors or max(papers // 2, 1), venues or max(math.isqrt(papers), 32), seed)
    encoder, total = msgspec.json.Encoder(), papers + extra
    with (
        drafting(out) as draft,
        draft.open("wb") as file,
        # No name and no time in the header, so that one seed gives one checksum.
        gzip.GzipFile("", "wb", 1, file, mtime=0) if out.suffix == ".gz" else file as stream,
    ):
        for start in range(0, total, _CHUNK):
            stream.write(encoder.encode_lines(islice(world.records(start), total - start)))


@cache
def _subjects() -> dict[str, list[str]]:
    listed = msgspec.yaml.decode(Path(__file__).with_name("subjects.yaml").read_bytes(), type=dict[str, str])
    return {subject: terms.split(", ") for subject, terms in listed.items()}


class _World:
    """Paper, author and venue number n belong to the community of subject n modulo the subject count."""

    def __init__(self, papers: int, authors: int, venues: int, seed: int) -> None:
        self.papers, self.authors, self.venues, self.seed = papers, authors, venues, seed
        self.subjects = list(_subjects())
        self.terms = np.array(list(_subjects().values()), dtype=object)

    def records(self, start: int) -> Iterator[dict[str, Any]]:
        random = np.random.default_rng([self.seed, start])
        numbers = np.arange(start, start + _CHUNK)
        main = numbers % len(self.subjects)
        second = (main + random.geometric(0.3, _CHUNK)) % len(self.subjects)

        def subjects(width: int, loyalty: float) -> np.ndarray:
            return np.where(random.random((_CHUNK, width)) < loyalty, main[:, None], second[:, None])

        # Output grows with the years, as it does in the world.
        age = np.minimum(np.sqrt(numbers / self.papers), 1)
        years = np.minimum(FIRST_YEAR + (age * (LAST_YEAR - FIRST_YEAR + 1)).astype(int), LAST_YEAR).tolist()
        titles, abstracts = self._texts(
            random, self._with_fashion(subjects(_SENTENCES + 1, 0.85), age, start)
        )
        authors = self._members(random, subjects(_MOST_AUTHORS, 0.9), self.authors, skew=2.2).tolist()
        venues = self._members(random, subjects(1, 0.85), self.venues, skew=1.8)[:, 0]
        venues = self._with_general_venues(venues, numbers).tolist()
        earlier = np.maximum(numbers, 1)[:, None]
        cited = self._ids(self._members(random, subjects(_MOST_REFERENCES, 0.8), earlier, skew=1.6))
        author_counts = 1 + random.binomial(_MOST_AUTHORS - 1, 0.3, _CHUNK)
        # The first papers have few to choose from.
        reference_counts = np.minimum(random.negative_binomial(5, 0.32, _CHUNK), numbers // 8)
        for row, paper in enumerate(self._ids(numbers).tolist()):
            team = self._team(start + row) or authors[row][: author_counts[row]]
            yield {
                "abstract": abstracts[row],
                "authors": [_author(number) for number in dict.fromkeys(team)],
                "references": list(dict.fromkeys(cited[row, : reference_counts[row]].tolist())),
                "title": titles[row],
                "venue": self._venue(venues[row]),
                "year": years[row],
                "id": paper,
                "generator": GENERATOR,
            }

    def _with_fashion(self, subjects: np.ndarray, age: np.ndarray, start: int) -> np.ndarray:
        """Some papers are about the subject of their day, so that subjects rise and fade."""
        random = np.random.default_rng([self.seed, start, 1])
        peaks = np.array([self.subjects.index(subject) for subject in _FASHIONS])
        day = np.clip(age**2 * len(peaks) + random.normal(0, 0.7, _CHUNK), 0, len(peaks) - 1).astype(int)
        return np.where(random.random((_CHUNK, 1)) < 0.12, peaks[day][:, None], subjects)

    def _with_general_venues(self, venues: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        random = np.random.default_rng([self.seed, numbers[0], 2])
        general = np.searchsorted(np.cumsum(_GENERAL_VENUES), random.random(_CHUNK))
        is_general = (general < len(_GENERAL_VENUES)) & (numbers >= _FIRST_EXTREME)
        return np.where(is_general, general % self.venues, venues)

    def _team(self, number: int) -> list[int]:
        """The authors of a paper with very many. A collaboration's papers draw on the same members."""
        for every, (least, most) in _TEAMS.items():
            if number >= _FIRST_EXTREME and number % every == every // 2:
                random = np.random.default_rng([self.seed, number, 3])
                size = int(least * (most / least) ** random.random())
                collaboration = number // every % _COLLABORATIONS if every == max(_TEAMS) else number
                members = np.random.default_rng([self.seed, collaboration, 4]).integers(0, self.authors, most)
                return random.choice(members, size, replace=False).tolist()
        return []

    def _members(
        self, random: np.random.Generator, subjects: np.ndarray, pool: int | np.ndarray, skew: float
    ) -> np.ndarray:
        """A number below `pool` from each subject's community; low numbers are the most popular."""
        step = len(self.subjects)
        size = (pool - subjects + step - 1) // step
        return (subjects + step * (random.random(subjects.shape) ** skew * size).astype(int)) % pool

    def _texts(self, random: np.random.Generator, subjects: np.ndarray) -> tuple[list[str], list[str]]:
        count = self.terms.shape[1]
        # Rising steps keep the terms of one sentence apart; their order is then shuffled.
        first = (random.random((*subjects.shape, 1)) ** 2 * count).astype(int)
        ranks = (first + np.cumsum(random.integers(1, 5, (*subjects.shape, 4)), axis=2) - 1) % count
        ranks[..., 0] = first[..., 0]
        terms = self.terms[subjects[..., None], random.permuted(ranks, axis=2)].tolist()
        forms = random.integers(0, len(_STATEMENTS), subjects.shape).tolist()
        titles, abstracts = [], []
        for (heading, *body), (title_form, *body_forms) in zip(terms, forms, strict=True):
            title = _TITLES[title_form % len(_TITLES)].format(*heading)
            titles.append(title[0].upper() + title[1:])
            sentences = (_STATEMENTS[form].format(*own) for form, own in zip(body_forms, body, strict=True))
            abstracts.append(" ".join(sentences))
        return titles, abstracts

    def _ids(self, numbers: np.ndarray) -> np.ndarray:
        """Ids shaped like V10's UUIDs and as unordered, a few long. Odd multipliers keep them distinct."""
        mixed = numbers.astype(np.uint64)[..., None] + np.uint64((1 + (self.seed << 36)) % 2**64)
        mixed = mixed * np.array([0x9E3779B97F4A7C15, 0xD1B54A32D192ED03], np.uint64)
        digits = np.frombuffer(mixed.astype(">u8").tobytes().hex().encode(), np.uint8).reshape(-1, 32)
        dashed = np.ascontiguousarray(np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1), np.uint32)
        ids = dashed.view("U36").reshape(numbers.shape).astype(object)
        long = (numbers >= _FIRST_EXTREME) & (numbers % _LONG_ID_EVERY == 1)
        ids[long] = [f"{short}/generated/{'/'.join([short] * 7)}" for short in ids[long]]
        return ids

    def _venue(self, number: int) -> str:
        rank, subject = divmod(number, len(self.subjects))
        series, kind = divmod(rank, len(_VENUE_KINDS))
        name = f"Generated {_VENUE_KINDS[kind]} {self.subjects[subject]}"
        return f"{name} {series + 1}" if series else name


def _author(number: int) -> str:
    """A name such as 'Kedo Gen-17', which is nobody's."""
    first, second = divmod(number * 2473 % len(_SYLLABLES) ** 2, len(_SYLLABLES))
    return f"{_SYLLABLES[first].title()}{_SYLLABLES[second]} Gen-{number}"
