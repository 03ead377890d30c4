"""A seeded generator of records in the AMiner V10 layout, for a first try and for benchmarks."""

import gzip
import math
import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from io import BufferedIOBase
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from hinflow.base.io.location import drafting
from hinflow.errors import InputError
from hinflow.sources.aminer.simulation import FIRST_EXTREME, Chunk, Links, Simulation
from hinflow.sources.records import GENERATOR

_MOST = 2**31 - 1
_SENTENCES = 9
_LONG_ID_EVERY = 1_000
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
_VENUE_KINDS = ("Journal of", "Conference on", "Symposium on", "Workshop on")
_CONSONANTS = "kmsdtlrbnpgfvz"
_SYLLABLES = np.array(["".join(pair) for pair in product(_CONSONANTS, "aeiou")], object)
_INITIALS = np.array(list(_CONSONANTS.upper()), object)
_VOWELS, _ACCENTED = np.array(list("aeiou"), object), np.array(list("áéíöü"), object)
_ENDINGS = np.array(["", "n", "l", "s"], object)
_FAMILY_NAMES = len(_SYLLABLES) ** 3
_WORDS_A_COMMUNITY = 12
_TRUTH_HEADER = b"paper\tposition\tperson\tteam\tcommunity\tsubject\n"


def generate(
    out: str | os.PathLike[str],
    papers: int,
    seed: int = 0,
    *,
    authors: int | None = None,
    venues: int | None = None,
    extra: int = 0,
    truth: str | os.PathLike[str] | None = None,
    distinct_names: bool = False,
    force: bool = False,
) -> None:
    """Write generated papers as JSON lines, in AMiner's V10 layout.

    Args:
        out: The file. A name that ends in `.gz` gets gzip.
        papers: How many.
        seed: The same seed gives the same papers.
        authors, venues: The sizes of the pools to draw from. Some of their members may never be drawn.
        extra: Append this many newer papers, and leave the first `papers` records as they are.
        truth: A second file, of tab-separated values. It says who each authorship is, and gives its paper's
            team, community and subject.
        distinct_names: Give each person one spelling, and a family name that nobody else has.
        force: Write over these files if they exist.

    Example:
        >>> hinflow.generate("generated.jsonl.gz", papers=100, seed=1)
        >>> hinflow.inspect("generated.jsonl.gz").papers
        100
    """
    for name, count in {"papers": papers, "authors": authors, "venues": venues}.items():
        if count is not None and count < 1:
            raise InputError(f"{name} must be at least 1, not {count}.")
        if count is not None and count > _MOST:
            raise InputError(f"{name} must be at most {_MOST:,}, not {count:,}.")
    if seed < 0 or extra < 0:
        raise InputError("seed and extra cannot be negative.")
    files = [Path(file) for file in (out, truth) if file is not None]
    if len({file.resolve() for file in files}) < len(files):
        raise InputError(f"{out}: the papers and the truth need a file each.")
    for file in files:
        if file.exists() and not file.is_file():
            raise InputError(f"{file}: this is not a regular file. Name a file to write.")
        if file.exists() and not force:
            raise InputError(f"{file}: the file exists. Give --force, or force=True, to write over it.")
    authors, venues = authors or max(papers // 2, 1), venues or max(math.isqrt(papers), 32)
    world = Simulation(papers, authors, venues, len(_subjects()), seed)
    writer, encoder, total = _Writer(world, distinct_names), msgspec.json.Encoder(), papers + extra
    with ExitStack() as stack:
        stream, *truths = (stack.enter_context(_writing(file)) for file in files)
        for table in truths:
            table.write(_TRUTH_HEADER)
        for chunk in world.chunks(total):
            wanted = total - int(chunk.numbers[0])
            stream.write(encoder.encode_lines(writer.records(chunk)[:wanted]))
            for table in truths:
                table.write("".join(writer.truth(chunk)[:wanted]).encode())


@contextmanager
def _writing(file: Path) -> Iterator[BufferedIOBase]:
    with (
        drafting(file) as draft,
        draft.open("wb") as plain,
        # No name and no time in the header, so that one seed gives one checksum.
        gzip.GzipFile("", "wb", 1, plain, mtime=0) if file.suffix == ".gz" else plain as stream,
    ):
        yield stream


@cache
def _subjects() -> dict[str, list[str]]:
    listed = msgspec.yaml.decode(Path(__file__).with_name("subjects.yaml").read_bytes(), type=dict[str, str])
    return {subject: terms.split(", ") for subject, terms in listed.items()}


class _Writer:
    """Gives the simulation's numbers their ids, names and words."""

    def __init__(self, world: Simulation, distinct_names: bool) -> None:
        self.world, self.distinct_names, self.seed = world, distinct_names, world.seed
        self.subjects = list(_subjects())
        self.terms = np.array(list(_subjects().values()), dtype=object)

    def records(self, chunk: Chunk) -> list[dict[str, Any]]:
        start = int(chunk.numbers[0])
        random = np.random.default_rng([self.seed, start, 1])
        terms = self._terms(random, chunk)
        titles, abstracts = _filled(random, _TITLES, terms[:, :1]), _filled(random, _STATEMENTS, terms[:, 1:])
        authors = _by_paper(chunk, chunk.authors, self._names(random, chunk))
        references = _by_paper(chunk, chunk.references, self._ids(chunk.references.targets))
        venues, years = chunk.venues.tolist(), chunk.years.tolist()
        return [
            {
                "abstract": abstracts[row],
                "authors": authors[row],
                "references": references[row],
                "title": titles[row][0].upper() + titles[row][1:],
                "venue": self._venue(venues[row]),
                "year": years[row],
                "id": paper,
                "generator": GENERATOR,
            }
            for row, paper in enumerate(self._ids(chunk.numbers).tolist())
        ]

    def truth(self, chunk: Chunk) -> list[str]:
        """Each paper's lines."""
        facts = zip(
            self._ids(chunk.numbers).tolist(),
            _by_paper(chunk, chunk.authors, chunk.authors.targets),
            chunk.teams.tolist(),
            chunk.communities.tolist(),
            self.world.subject_of[chunk.communities].tolist(),
            strict=True,
        )
        return [
            "".join(
                f"{paper}\t{position}\t{person}\t{team}\t{community}\t{self.subjects[subject]}\n"
                for position, person in enumerate(people, 1)
            )
            for paper, people, team, community, subject in facts
        ]

    def _terms(self, random: np.random.Generator, chunk: Chunk) -> np.ndarray:
        """Four of a subject's terms for the title and for each sentence. Some follow a made-up word."""
        papers, count = len(chunk.numbers), self.terms.shape[1]
        shape = (papers, _SENTENCES + 1, 4)
        is_own = random.random((*shape[:2], 1)) < 0.85
        communities = np.where(is_own, chunk.communities[:, None, None], chunk.neighbours[:, None, None])
        subjects = self.world.subject_of[communities]
        # Each community of a subject starts at another term. Rising steps keep a sentence's terms apart.
        steps = random.integers(1, 5, shape)
        steps[..., :1] = random.random(is_own.shape) ** 2 * count
        ranks = (communities - self.world.first_community[subjects] + np.cumsum(steps, axis=2)) % count
        terms = self.terms[subjects, random.permuted(ranks, axis=2)]

        # A community has its jargon. A paper coins a word, and those that cite it take the word up.
        chance = random.random(shape)
        places = np.nonzero(chance < 0.24)
        rows, chance, starts = places[0], chance[places], chunk.references.starts(papers)
        counts, pick = np.diff(starts)[rows], random.random(len(rows))
        coiners, cites = chunk.numbers[rows], (chance < 0.11) & (counts > 0)
        coiners[cites] = chunk.references.targets[(starts[rows] + pick * counts).astype(int)[cites]]
        jargon = communities[rows, places[1], 0] * _WORDS_A_COMMUNITY + (pick**2 * _WORDS_A_COMMUNITY).astype(
            int
        )
        coined = self._trait(coiners, "word") * (self.world.papers // 8 + 1)
        coined = len(self.world.subject_of) * _WORDS_A_COMMUNITY + coined.astype(int)
        terms[places] = _made_up(np.where(chance < 0.15, coined, jargon), 3) + " " + terms[places]
        return terms

    def _names(self, random: np.random.Generator, chunk: Chunk) -> np.ndarray:
        """Such as 'Kedon M. Rovakisynth', which is nobody's. Initials and family names follow Zipf's law."""
        rows, people = chunk.authors
        initials = _INITIALS[((len(_INITIALS) + 1) ** self._trait(people, "initial")).astype(int) - 1]
        sizes = (len(_ENDINGS), len(_SYLLABLES), len(_VOWELS))
        given = (self._trait(people, "given") ** 2 * math.prod(sizes)).astype(int)
        ending, syllable, vowel = np.unravel_index(given, sizes)
        rest = _SYLLABLES[syllable] + _ENDINGS[ending] + " "
        if self.distinct_names:
            syllables = max(math.ceil(math.log(self.world.authors + 1, len(_SYLLABLES))), 3)
            return initials + _VOWELS[vowel] + rest + _family_names(people, syllables)
        # The exponent gives the commonest initial and family name a sixtieth of all people.
        families = _family_names((_FAMILY_NAMES ** self._trait(people, "family") ** 1.05).astype(int), 3)
        accented = (self._trait(people, "accent") < 0.06) & (random.random(len(people)) < 0.7)
        whole = initials + np.where(accented, _ACCENTED[vowel], _VOWELS[vowel]) + rest
        middle = (self._trait(people, "middle") * 3 * len(_INITIALS)).astype(int)
        has_middle = (middle < len(_INITIALS)) & (random.random(len(people)) < 0.7)
        # Some venues print only initials, and some of those glue them together.
        style = np.minimum(self._trait(chunk.venues, "style"), 4 * random.random(len(chunk.venues)))[rows]
        given = np.where(style < 0.2, initials + np.where(has_middle & (style < 0.07), ".", ". "), whole)
        return given + np.where(has_middle, (_INITIALS + ". ")[middle % len(_INITIALS)], "") + families

    def _trait(self, numbers: np.ndarray, name: str) -> np.ndarray:
        """A value from 0 to 1 that is always the same for one number and name, by SplitMix64's mixing."""
        mixed = numbers.astype(np.uint64) + np.uint64(zlib.crc32(f"{name} {self.seed}".encode()) << 32)
        for multiplier, shift in (
            (0x9E3779B97F4A7C15, 30),
            (0xBF58476D1CE4E5B9, 27),
            (0x94D049BB133111EB, 31),
        ):
            mixed *= np.uint64(multiplier)
            mixed ^= mixed >> np.uint64(shift)
        return (mixed >> np.uint64(11)) / 2**53

    def _ids(self, numbers: np.ndarray) -> np.ndarray:
        """Ids shaped like V10's UUIDs and as unordered, a few long. Odd multipliers keep them distinct."""
        mixed = numbers.astype(np.uint64)[..., None] + np.uint64((1 + (self.seed << 36)) % 2**64)
        mixed = mixed * np.array([0x9E3779B97F4A7C15, 0xD1B54A32D192ED03], np.uint64)
        digits = np.frombuffer(mixed.astype(">u8").tobytes().hex().encode(), np.uint8).reshape(-1, 32)
        dashed = np.ascontiguousarray(np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1), np.uint32)
        ids = dashed.view("U36").reshape(numbers.shape).astype(object)
        long = (numbers >= FIRST_EXTREME) & (numbers % _LONG_ID_EVERY == 1)
        ids[long] = [f"{short}/generated/{'/'.join([short] * 7)}" for short in ids[long]]
        return ids

    def _venue(self, number: int) -> str:
        rank, subject = divmod(number, len(self.subjects))
        series, kind = divmod(rank, len(_VENUE_KINDS))
        name = f"Generated {_VENUE_KINDS[kind]} {self.subjects[subject]}"
        return f"{name} {series + 1}" if series else name


def _by_paper(chunk: Chunk, links: Links, values: np.ndarray) -> list[list[Any]]:
    listed = values.tolist()
    return [listed[start:end] for start, end in pairwise(links.starts(len(chunk.numbers)).tolist())]


def _filled(random: np.random.Generator, forms: tuple[str, ...], terms: np.ndarray) -> list[str]:
    """A text for each paper, with a form for each four of its terms."""
    around = np.array([f"{form} ".split("{}") for form in forms], object)
    gaps = around.shape[1] - 1
    pieces = np.empty((*terms.shape[:2], 2 * gaps + 1), object)
    pieces[..., ::2] = around[random.integers(0, len(forms), terms.shape[:2])]
    pieces[..., 1::2] = terms[..., :gaps]
    return ["".join(text)[:-1] for text in pieces.reshape(len(terms), -1).tolist()]


def _made_up(numbers: np.ndarray, syllables: int) -> np.ndarray:
    """Numbers that have at most so many digits in the base of the syllables get different words."""
    base = len(_SYLLABLES)
    digits = np.unravel_index(numbers.astype(int) * 212_021 % base**syllables, (base,) * syllables)
    return _SYLLABLES[np.array(digits)].sum(axis=0)


def _family_names(numbers: np.ndarray, syllables: int) -> np.ndarray:
    return np.array([f"{word.title()}synth" for word in _made_up(numbers, syllables).tolist()], object)
