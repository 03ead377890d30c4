"""Who may not review a submission, and the path that shows why."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.experts.bibliography import Bibliography, could_be, row_of
from hinflow.analyses.experts.pool import Reviewer, listed
from hinflow.base.runtime.notes import note
from hinflow.base.text.tex import plain_text
from hinflow.sources.drafts import Draft
from hinflow.sources.resolution.people.forms import form_of

_TELLING_TITLE = 4
"""A paper whose title has so many words, and is a submission's, is taken for its preprint."""

Kind = Literal["author", "co-author", "institution", "listed"]
Place = int | str
"""An institution's vertex, or the key of one that only the chair's files name."""


class Author(NamedTuple):
    person: int
    """Or -1, where only the submission names them."""
    written: str
    """As the submission has them. It is empty if only their preprint does."""
    preprint: int = -1
    is_sure: bool = False


class Conflict(NamedTuple):
    kind: Kind
    author: Author = Author(-1, "")
    via: int = -1
    """The paper or the institution on the path."""
    stated: str = ""
    """The affiliation or the line in the chair's files on which it rests."""


class Conflicts:
    def __init__(self, papers: Bibliography, drafts: Sequence[Draft], years: int) -> None:
        self.papers, self._drafts, self._years = papers, drafts, years
        self._could_be, self._stated = cache(papers.could_be), cache(papers.institutions)
        self._coauthors, self._staff = cache(self._find_coauthors), cache(self._find_staff)
        preprints = papers.titled([each.title or "" for each in drafts])
        self.authors = [[*self._authors(*pair)] for pair in zip(drafts, preprints, strict=True)]
        if nameless := [repr(d.id) for d, own in zip(drafts, self.authors, strict=True) if not own]:
            note(f"No author is given for {listed(nameless)}, so the network can show no conflict there.")
        given = {each.written: each.person for own in self.authors for each in own if each.written}
        if unknown := [repr(name) for name, person in given.items() if person < 0]:
            note(
                f"The network lacks {len(unknown):,} of the {len(given):,} authors, so it cannot show their "
                f"co-authors: {listed(unknown, 5)}."
            )

    def of_people(self, row: int) -> dict[int, Conflict]:
        """Each person who has a conflict with this submission, and their closest one."""
        known, since = [each for each in self.authors[row] if each.person >= 0], self._since(row)
        found: dict[int, Conflict] = {}
        for place, conflict in self._places(row).items():
            if isinstance(place, int):
                found |= dict.fromkeys(row_of(self._staff(since)[1], place).tolist(), conflict)
        for author in reversed(known) if self._years else ():
            shared = self._coauthors(author.person, since)
            found |= {person: Conflict("co-author", author, paper) for person, paper in shared.items()}
        return found | {each.person: Conflict("author", each, each.preprint) for each in reversed(known)}

    def of_pool(self, reviewers: Sequence[Reviewer]) -> Iterator[dict[int, tuple[int, Conflict]]]:
        """For each submission, by place in the pool: the person who has the conflict or -1, and which."""
        people, families, places = dict[int, list[int]](), dict[str, list[int]](), dict[Place, list[int]]()
        forms = [form_of(each.name) for each in reviewers]
        for at, each in enumerate(reviewers):
            for person in each.people:
                people.setdefault(person, []).append(at)
            for word in (forms[at].family, *forms[at].given[-1:]):
                families.setdefault(word, []).append(at)
            for address in each.line.cells.get("affiliation", "").split(";"):
                for place in self._stated(address):
                    places.setdefault(place, []).append(at)
        for row, authors in enumerate(self.authors):
            found = {
                at: (reviewers[at].person, conflict)
                for place, conflict in self._places(row).items()
                for at in places.get(place, ())
            }
            known = self.of_people(row)
            for person in sorted(known.keys() & people.keys()):
                for at in people[person]:
                    if at not in found or person == reviewers[at].person:
                        found[at] = person, known[person]
            # The network need not have either of them.
            for author in (each for each in authors if each.person < 0):
                form = form_of(author.written)
                for at in families.get(form.family, ()):
                    if could_be(form, forms[at]):
                        found[at] = reviewers[at].person, Conflict("author", author)
            yield found

    def path(self, person: int, conflict: Conflict) -> list[tuple[str, int]]:
        """The vertices from the reviewer to the author, as far as the network has them."""
        kind, author, via, _ = conflict
        between = ("Institution" if kind == "institution" else "Paper", via)
        steps = [("Author", person), between, ("Author", -1 if kind == "author" else author.person)]
        return [step for step in steps if step[1] >= 0]

    def because(self, person: int, conflict: Conflict) -> str:
        (kind, author, via, stated), name = conflict, self.papers.name
        if kind == "listed":
            return f"{stated} lists the conflict"
        whom = f"its author {author.written}" if author.written else "one of its authors"
        if kind == "author" and via >= 0:
            return f"they wrote {self.papers.cited(via)}, which has its title"
        if kind == "author":
            return "they are one of its authors" if author.is_sure else f"they could be {whom}"
        if author.preprint >= 0:
            whom = f"{name('Author', author.person)}, an author of {self.papers.cited(author.preprint)}"
        elif author.person >= 0 and not author.is_sure:
            whom = f"{name('Author', author.person)}, who could be {whom}"
        if kind == "co-author":
            return f"they wrote {self.papers.cited(via)} with {whom}"
        return f"they share {name('Institution', via) if via >= 0 else stated} with {whom}"

    def _authors(self, draft: Draft, preprints: list[int]) -> Iterator[Author]:
        papers = self.papers
        for key, name in draft.authors:
            if (person := papers.identified(key, name)) is not None:
                yield Author(person, papers.name("Author", person), is_sure=True)
            else:
                people = self._could_be(written := plain_text(name or key or ""))
                bearers = [each for each in people if papers.name("Author", each) == written]
                yield from (Author(each, written, is_sure=bearers == [each]) for each in people or [-1])
        if len((draft.title or "").split()) >= _TELLING_TITLE:
            for paper in preprints:
                yield from (Author(person, "", paper) for person in row_of(papers.written_by, paper).tolist())

    def _since(self, row: int) -> int:
        return (self._drafts[row].year or self.papers.latest) - self._years

    def _find_coauthors(self, person: int, since: int) -> dict[int, int]:
        """Each with the latest paper that they share. One with no year may be recent."""
        own, years = row_of(self.papers.wrote, person), self.papers.years
        own = own[~(years[own] < since)]
        in_order = own[np.argsort(years[own])].tolist()
        return {
            other: paper for paper in in_order for other in row_of(self.papers.written_by, paper).tolist()
        }

    def _places(self, row: int) -> dict[Place, Conflict]:
        """Where the submission's authors are: by the network, and by the submission itself."""
        if not self._years:
            return {}
        found: dict[Place, Conflict] = {}
        for address in self._drafts[row].institutions:
            for place in self._stated(address):
                via = place if isinstance(place, int) else -1
                found[place] = Conflict("institution", via=via, stated=address)
        for author in (each for each in self.authors[row] if each.person >= 0):
            for place in row_of(self._staff(self._since(row))[0], author.person).tolist():
                found.setdefault(place, Conflict("institution", author, place))
        return found

    def _find_staff(self, since: int) -> tuple[csr_array, csr_array]:
        """People by their institutions, and the reverse, but for those that they have since left."""
        papers = self.papers
        staff, named = papers.links("Author", "Institution"), papers.links("Paper", "Institution")
        if staff is None:
            staff = csr_array((papers.wrote.shape[0], 0))
        elif named is not None:
            is_old = papers.years < since
            old, new = ((papers.wrote[:, own] @ named[own]).multiply(staff) > 0 for own in (is_old, ~is_old))
            left = (old > new).multiply(new.sum(axis=1)[:, None] > 0)
            staff = csr_array(staff > left.astype(float))
        return staff, staff.T.tocsr()
