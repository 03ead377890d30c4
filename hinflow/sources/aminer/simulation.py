"""A simulated science, in numbers alone: who writes each paper, what it cites and where it appears.

Teams lie in communities, and communities in subjects. Each team and community remembers its latest authors,
papers and references, and a new paper draws on those. So what was chosen often is chosen again, as in
Price's model of citations and in Guimerà's of teams.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

FIRST_YEAR, LAST_YEAR = 1995, 2024
FIRST_EXTREME = 10_000
"""The extremes of real bibliographies begin with this paper, so that a small sample stays easy to read."""
GENERAL_VENUES = (0.03, 0.02)
"""The shares of papers in the first venues, which take every subject, as a preprint server does."""

_PAPERS_A_TEAM, _PEOPLE_A_TEAM, _PAPERS_A_COMMUNITY = 20, 10, 300
_MORE_AUTHORS = 7, 0.44
"""The binomial distribution of a paper's draws after the first. Some of them give the same person."""
# One paper in so many has between these numbers of authors.
_LARGE_TEAMS = {100_000: (1_000, 3_000), 2_000: (20, 200)}
_COLLABORATIONS = 4
_NOBODY = -1


class Links(NamedTuple):
    """From the papers of a chunk, by their rows in it, which never fall."""

    rows: np.ndarray
    targets: np.ndarray

    def distinct(self) -> "Links":
        _, first = np.unique(self.rows << 32 | self.targets & 0xFFFFFFFF, return_index=True)
        first = np.sort(first[self.targets[first] != _NOBODY])
        return Links(self.rows[first], self.targets[first])

    def starts(self, papers: int) -> np.ndarray:
        return np.searchsorted(self.rows, np.arange(papers + 1))


class Chunk(NamedTuple):
    numbers: np.ndarray
    years: np.ndarray
    teams: np.ndarray
    communities: np.ndarray
    neighbours: np.ndarray
    """A second community, on which each paper draws a little."""
    venues: np.ndarray
    authors: Links
    references: Links


class _Urns:
    """For each group, the last `size` numbers that were put in."""

    def __init__(self, groups: int, size: int) -> None:
        self.held, self.counts = np.full((groups, size), _NOBODY, np.int32), np.zeros(groups, np.int64)

    def put(self, groups: np.ndarray, numbers: np.ndarray) -> None:
        order = np.argsort(groups, kind="stable")
        groups = groups[order]
        turns = self.counts[groups] + np.arange(len(groups)) - np.searchsorted(groups, groups)
        np.add.at(self.counts, groups, 1)
        last = turns >= self.counts[groups] - self.held.shape[1]
        self.held[groups[last], turns[last] % self.held.shape[1]] = numbers[order[last]]

    def draw(self, random: np.random.Generator, groups: np.ndarray) -> np.ndarray:
        """`_NOBODY` from an empty urn."""
        filled = np.minimum(self.counts[groups], self.held.shape[1])
        return self.held[groups, (random.random(len(groups)) * filled).astype(int)]

    def draw_runs(self, random: np.random.Generator, groups: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The draws of one row are neighbours in their urn, so what went in together comes out together."""
        filled = np.clip(self.counts[groups], 1, self.held.shape[1])
        starts = random.integers(0, 1 << 30, rows.max(initial=0) + 1)[rows]
        return self.held[groups, (starts + np.arange(len(rows))) % filled]


class Simulation:
    """Person n leads team n. Venue n belongs to the subject n modulo their count."""

    def __init__(self, papers: int, authors: int, venues: int, subjects: int, seed: int) -> None:
        self.papers, self.authors, self.venues, self.seed = papers, authors, venues, seed
        self.random = random = np.random.default_rng(seed)
        teams = max(min(papers // _PAPERS_A_TEAM, authors // _PEOPLE_A_TEAM), 1)
        communities = max(papers // _PAPERS_A_COMMUNITY, subjects)
        self.subject_of = np.arange(communities) * subjects // communities
        self.first_community = np.searchsorted(self.subject_of, np.arange(subjects + 1))
        self._output = np.cumsum(random.lognormal(0, 0.9, teams))
        sizes = np.cumsum(random.lognormal(0, 0.6, communities))
        self._community_of = self._of_the_day(np.arange(teams) / teams, 0.2, sizes)
        self._people = teams
        # A tenth of the pool is left for papers that are appended.
        draws = papers * _MORE_AUTHORS[0] * _MORE_AUTHORS[1]
        self._newcomers = min((0.9 * authors - teams) / draws, 0.7)
        self._team_of = np.zeros(0, np.int32)
        self._members, self._written = _Urns(teams, 12), _Urns(teams, 8)
        self._read, self._outlets = _Urns(teams, 32), _Urns(teams, 4)
        self._active, self._recent = _Urns(communities, 128), _Urns(communities, 32)
        self._cited = _Urns(communities, 256)

    def chunks(self, total: int) -> Iterator[Chunk]:
        """At least `total` papers. Chunks are drawn whole, so a longer run starts as the shorter one does."""
        start, self._team_of = 0, np.zeros(total, np.int32)
        while start < total:
            # A paper knows only the earlier chunks, so these must be a small part of the past.
            numbers = np.arange(start, start + min(max(start // 16, 8), 4096))
            yield (chunk := self._chunk(numbers))
            if (start := start + len(numbers)) < total:
                self._team_of[numbers] = chunk.teams

    def _chunk(self, numbers: np.ndarray) -> Chunk:
        random, size, progress = self.random, len(numbers), np.minimum(numbers / self.papers, 1)
        # Output grows with the years, as it does in the world.
        years = np.minimum(FIRST_YEAR + np.sqrt(progress) * (LAST_YEAR - FIRST_YEAR + 1), LAST_YEAR)
        teams = self._of_the_day(progress, 0.12, self._output)
        own = self._community_of[teams]
        near = (own + random.geometric(0.5, size) * random.choice([-1, 1], size)) % len(self.subject_of)
        # Half of the papers are written with another team, whose work this one knows.
        known = self._mix((0.6, self._read.draw(random, teams)), (0.4, self._recent.draw(random, own)))
        partners = np.where((known != _NOBODY) & (random.random(size) < 0.5), self._team_of[known], teams)
        authors = self._authors(teams, partners, own)
        references = self._references(numbers, teams, partners, own, near)
        venues = self._venues(teams, own, near)

        self._members.put(teams[authors.rows], authors.targets)
        self._active.put(own[authors.rows], authors.targets)
        self._read.put(teams[references.rows], references.targets)
        self._cited.put(own[references.rows], references.targets)
        self._written.put(teams, numbers)
        self._outlets.put(teams, venues)
        noticed = random.random(size) < 0.7
        self._recent.put(own[noticed], numbers[noticed])

        general = np.searchsorted(np.cumsum(GENERAL_VENUES), random.random(size))
        is_general = (general < len(GENERAL_VENUES)) & (numbers >= FIRST_EXTREME)
        venues = np.where(is_general, general % self.venues, venues)
        authors = self._with_large_teams(authors, numbers)
        return Chunk(numbers, years.astype(int), teams, own, near, venues, authors, references)

    def _authors(self, teams: np.ndarray, partners: np.ndarray, communities: np.ndarray) -> Links:
        random = self.random
        counts = 1 + random.binomial(*_MORE_AUTHORS, len(teams))
        rows = np.repeat(np.arange(len(teams)), counts)
        sides = self._mix((0.7, teams[rows]), (0.3, partners[rows]))
        people = self._mix(
            (0.95, self._members.draw(random, sides)), (0.05, self._active.draw(random, communities[rows]))
        )
        is_last = np.diff(rows, append=len(teams)) > 0
        chance = random.random(len(rows))
        people = np.where((people == _NOBODY) | (is_last & (chance < 0.5)), sides, people)
        new = np.flatnonzero(~is_last & (chance < self._newcomers))
        people[new] = (self._people + np.arange(len(new))) % self.authors
        self._people += len(new)
        return Links(rows, people).distinct()

    def _references(
        self, numbers: np.ndarray, teams: np.ndarray, partners: np.ndarray, own: np.ndarray, near: np.ndarray
    ) -> Links:
        random = self.random
        # The first papers have few to choose from.
        rows = np.repeat(
            np.arange(len(numbers)), np.minimum(random.negative_binomial(4, 0.25, len(numbers)), numbers // 8)
        )
        sides = self._mix((0.75, teams[rows]), (0.25, partners[rows]))
        subjects = self.subject_of[own[rows]]
        communities = self._mix(
            (0.68, own[rows]),
            (0.17, near[rows]),
            (0.12, random.integers(self.first_community[subjects], self.first_community[subjects + 1])),
            (0.03, random.integers(0, len(self.subject_of), len(rows))),
        )
        # By Zipf's law, the oldest first.
        classics = (numbers[0] ** random.random(len(rows))).astype(int) - 1
        cited = self._mix(
            (0.01, classics),
            (0.12, self._written.draw(random, sides)),
            (0.3, self._read.draw_runs(random, sides, rows)),
            (0.39, self._cited.draw_runs(random, communities, rows)),
            (0.18, self._recent.draw(random, communities)),
        )
        return Links(rows, cited).distinct()

    def _venues(self, teams: np.ndarray, own: np.ndarray, near: np.ndarray) -> np.ndarray:
        """A community prefers a few of its subject's venues, and a team those in which it has published."""
        communities, step = self._mix((0.6, own), (0.4, near)), len(self.first_community) - 1
        subjects = self.subject_of[communities]
        choice = np.maximum((self.venues - subjects + step - 1) // step, 1)
        usual = subjects + step * ((communities + self.random.geometric(0.4, len(own))) % choice)
        return self._mix((0.65, self._outlets.draw(self.random, teams)), (0.35, usual % self.venues))

    def _with_large_teams(self, authors: Links, numbers: np.ndarray) -> Links:
        for row in np.flatnonzero(numbers % (min(_LARGE_TEAMS) // 2) == 0):
            if team := large_team(int(numbers[row]), self.authors, self.seed):
                at = np.full(len(team), np.searchsorted(authors.rows, row, "right"))
                authors = Links(np.insert(authors.rows, at, row), np.insert(authors.targets, at, team))
        return authors.distinct()

    def _mix(self, *choices: tuple[float, np.ndarray]) -> np.ndarray:
        """Each place from one of the arrays, by their shares. An empty place is filled from the next."""
        shares, arrays = zip(*choices, strict=True)
        picked = np.searchsorted(np.cumsum(shares[:-1]), self.random.random(len(arrays[0])))
        mixed = np.full(len(picked), _NOBODY)
        for turn, array in enumerate(arrays):
            mixed = np.where((mixed == _NOBODY) & (picked <= turn), array, mixed)
        return mixed

    def _of_the_day(self, times: np.ndarray, spread: float, sizes: np.ndarray) -> np.ndarray:
        """A group for each time from 0 to 1, by their cumulated sizes. Groups rise and fade in turn."""
        reflected = np.abs((times + self.random.normal(0, spread, len(times)) + 1) % 2 - 1)
        return np.searchsorted(sizes, reflected * sizes[-1])


def large_team(paper: int, authors: int, seed: int) -> list[int]:
    """The further authors of a paper with very many. A collaboration's papers draw on the same members."""
    for every, (least, most) in _LARGE_TEAMS.items():
        if paper >= FIRST_EXTREME and paper % every == every // 2:
            random = np.random.default_rng([seed, paper, 3])
            size = int(least * (most / least) ** random.random())
            collaboration = paper // every % _COLLABORATIONS if every == max(_LARGE_TEAMS) else paper
            members = np.random.default_rng([seed, collaboration, 4]).integers(0, authors, most)
            return random.choice(members, size, replace=False).tolist()
    return []
