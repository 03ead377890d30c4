"""The reviewers of a pool as people of the network."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from scipy.sparse import csr_array

from hinflow.analyses.experts.chair_files import Line
from hinflow.analyses.experts.expertise import Expertise, Texts
from hinflow.analyses.metapath.lookup import bearers_of
from hinflow.base.runtime.notes import note
from hinflow.base.text.folding import fold
from hinflow.base.text.names import parse_name
from hinflow.errors import InputError, did_you_mean, legible
from hinflow.sources.resolution.people.forms import form_of

_LISTED = 20


class Reviewer(NamedTuple):
    line: Line
    id: str
    """The network's, or the pool's own for someone whom the network lacks."""
    name: str
    person: int
    """Whose papers show the expertise, or -1."""
    people: list[int]
    """All whom the line could mean. A conflict of any of them counts."""


class Pool:
    def __init__(self, lines: Sequence[Line], expertise: Expertise, words: csr_array) -> None:
        papers, self.reviewers = expertise.papers, list[Reviewer]()
        lines = [*{tuple(line.cells.items()): line for line in lines}.values()]
        names = [line.name or line.keys[0] for line in lines]
        bearers = bearers_of(papers.network, "Author", [*names, *map(_given_first, names)])
        options = []
        for line, written in zip(lines, names, strict=True):
            sure = papers.identified(line.cells.get("id"), line.name)
            people = papers.could_be(written) if sure is None else [sure]
            exact = bearers.get(written) or bearers.get(_given_first(written), []) if sure is None else people
            # Whoever is stored as J. Lee is no likelier to be meant than any other J. Lee.
            is_telling = exact and (sure is not None or form_of(written).first or len(people) < 2)
            options.append((exact if is_telling else people or exact, people, is_telling and len(exact) == 1))
        taken = {meant[0] for meant, _, is_plain in options if is_plain}
        guessed, earlier = [], dict[str, Line]()
        for line, written, (meant, people, is_plain) in zip(lines, names, options, strict=True):
            others = meant if is_plain else [each for each in meant if each not in taken]
            person = others[0] if others else -1
            if len(others) > 1:
                fits = expertise.scores(Texts(words, None), [*map(expertise.profile, others)])
                person = others[fits.values.sum(axis=0).argmax()]
            key = papers.id("Author", person) if others else line.keys[0]
            if others and not is_plain:
                taken.add(person)
                guessed.append(f"{written!r} as {key!r}" + f" (of {len(others)})" * (len(others) > 1))
            if (first := earlier.setdefault(key, line)) is not line:
                raise InputError(
                    f"{line.place}: {legible(line.keys[-1])!r} is {key!r}, as {legible(first.keys[-1])!r} "
                    f"is at {first.place}. Remove one of them, or give each one's id."
                )
            name = papers.name("Author", person) if others else line.keys[-1]
            self.reviewers.append(Reviewer(line, key, name, person, sorted({*people, *meant})))
        unknown = [repr(each.name) for each in self.reviewers if each.person < 0]
        if len(unknown) == len(self.reviewers):
            cause = f"the network has none of its people: {listed(unknown)}" if unknown else "it is empty"
            raise InputError(f"the pool cannot be used, since {cause}. It needs an id or a name a line.")
        if unknown:
            note(f"The network lacks {len(unknown):,} of the pool, who score 0: {listed(unknown)}.")
        if guessed:
            note(
                f"Took {listed(guessed, len(guessed))}. Of several people, that is the one whose papers fit "
                "the texts best. To choose another, put their id in the pool."
            )
        self._places: dict[str, set[int]] = {}
        for at, each in enumerate(self.reviewers):
            for key in (*each.line.keys, each.id, each.name, _given_first(each.line.name)):
                self._places.setdefault(fold(key), set()).add(at)

    def find(self, line: Line) -> int | None:
        """The reviewer whom a row of another file names."""
        keys = [*line.keys, _given_first(line.name)]
        found = [own for key in keys if key and (own := self._places.get(fold(key)))]
        if found and len(best := min(found, key=len)) > 1:
            raise InputError(f"{line.place}: {len(best)} of the pool are {legible(line.keys[0])!r}.")
        return min(best) if found else None

    def lacks(self, line: Line) -> str:
        hint = did_you_mean(line.keys[-1], (each.line.keys[-1] for each in self.reviewers))
        return f"{line.place}: the pool has no {legible(line.keys[-1])!r}.{hint}"


def _given_first(name: str) -> str:
    return parse_name(name).text or name


def listed(names: Iterable[str], most: int = _LISTED) -> str:
    names = [*map(legible, names)]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
