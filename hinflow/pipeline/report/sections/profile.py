"""The state of the data, and how it differs from the last run's."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hinflow.base.io.location import Location
from hinflow.base.state.run_records import RunRecord
from hinflow.graph.network import Network
from hinflow.pipeline.report.csv_files import Download
from hinflow.pipeline.report.profile.completeness import by_source, by_year, filled, grouped
from hinflow.pipeline.report.profile.figures import Group, Profile, read_profile, write_profile
from hinflow.pipeline.report.profile.graph_shape import components, degree_distributions
from hinflow.pipeline.report.profile.suspects import suspects
from hinflow.pipeline.report.subject import Subject, network_in
from hinflow.pipeline.report.vertices import Vertices

TITLE = "Profile"

_PLOTTED_YEARS = 100
_YEARS_LISTED = 4


class Change(NamedTuple):
    what: str
    before: float | None
    now: float | None
    is_share: bool


@dataclass(frozen=True)
class View:
    profile: Profile
    plotted: list[Group]
    """The years, without those that lie far from all others."""
    last: RunRecord | None
    changes: list[Change]
    download: Download | None


def gather(subject: Subject) -> View | None:
    if subject.outcome.header.kind != "pipeline" or subject.network is None:
        return None
    last, before = _last_profile(subject)
    digest = subject.network.manifest.digest
    # After an undo, the last profile has the figures of files as the undone load read them.
    known = map(read_profile, [subject.run, *reversed(subject.history)])
    profile = next((each for each in known if each and each.digest == digest), None)
    profile = profile or _measured(subject, subject.network, before)
    write_profile(subject.run, profile)
    rows = [
        {"by": by, "group": group.name, "vertices": group.size, "field": field, "filled": count}
        for by, groups in (("type", profile.types), ("year", profile.years), ("source", profile.sources))
        for group in groups
        for field, count in group.filled.items()
    ]
    changes = _changes(before, profile) if before else []
    return View(
        profile, _plotted(profile.years), last, changes, subject.downloads.of_rows("completeness", rows)
    )


def _last_profile(subject: Subject) -> tuple[RunRecord | None, Profile | None]:
    """That of the last run of this graph that published a snapshot, or found it current."""
    for run in reversed(subject.history):
        profile = read_profile(run) if run.id != subject.run.id else None
        if profile and run.header.snapshot and run.header.graph == subject.outcome.header.graph:
            return run, profile
    return None, None


def _measured(subject: Subject, network: Network, before: Profile | None) -> Profile:
    vertices, kinds = subject.vertices, [k.name for k in network.schema.vertex_types if network.size(k.name)]
    dated = max(
        filter(vertices.has_years, kinds), key=lambda k: (k == "Paper", network.size(k)), default=None
    )
    with ThreadPoolExecutor(1) as beside:
        fields = beside.submit(_completeness, vertices, kinds, dated)
        sources = beside.submit(_sources, subject.run, network, before)
        shape = degree_distributions(vertices), components(vertices), suspects(vertices)
    return Profile(
        digest=network.manifest.digest,
        types=fields.result()[0],
        dated=dated,
        years=fields.result()[1],
        sources=sources.result(),
        degrees=shape[0],
        components=shape[1],
        suspects=shape[2],
    )


def _completeness(vertices: Vertices, kinds: list[str], dated: str | None) -> tuple[list[Group], list[Group]]:
    """By type, and by year."""
    types, years = list[Group](), list[Group]()
    for kind in kinds:
        masks = filled(vertices.network, kind)
        types += grouped(masks, [kind], np.zeros(vertices.network.size(kind), np.int8))
        if kind == dated:
            years = by_year(
                {name: mask for name, mask in masks.items() if name != "year"}, vertices.years(kind)
            )
    return types, years


def _sources(run: RunRecord, network: Network, before: Profile | None) -> list[Group]:
    """The graph does not say where a paper came from, so an earlier file keeps the figures of its own run."""
    files = tuple(source.path for source in network.manifest.sources)
    sources = {each.name: each for each in (before.sources if before else []) if each.name.startswith(files)}
    if batch := network_in(Location.of(run.batch)):
        sources |= {each.name: each for each in by_source(batch)}
    return [sources[name] for name in sorted(sources)]


def _plotted(years: list[Group]) -> list[Group]:
    if not years:
        return []
    fullest = int(max(years, key=lambda year: year.size).name)
    return [year for year in years if abs(int(year.name) - fullest) <= _PLOTTED_YEARS]


def _changes(before: Profile, now: Profile) -> list[Change]:
    old, new = _figures(before), _figures(now)
    changes = [Change(key[0], old.get(key), new.get(key), key[1]) for key in new | old]
    sizes = [{year.name: year.size for year in profile.years} for profile in (before, now)]
    years = [
        Change(f"{now.dated}: of {y}", sizes[0].get(y, 0), sizes[1].get(y, 0), False)
        for y in sizes[0] | sizes[1]
    ]
    years.sort(key=lambda change: -abs((change.now or 0) - (change.before or 0)))
    return [change for change in changes + sorted(years[:_YEARS_LISTED]) if change.before != change.now]


def _figures(profile: Profile) -> dict[tuple[str, bool], float]:
    """By name, and whether it is a share. Shares are rounded, so that only a visible change counts."""
    figures: dict[tuple[str, bool], float] = {}
    for kind in profile.types:
        figures[f"{kind.name}: vertices", False] = kind.size
        figures |= {(f"{kind.name}: with {f}", True): round(n / kind.size, 3) for f, n in kind.filled.items()}
    for each in profile.degrees:
        figures[f"{each.link}: links", False] = round(each.mean * sum(each.bins))
    for whole in profile.components[:1]:
        figures["Components", False], figures["Vertices with no link", False] = whole.count, whole.isolated
        figures["In the largest component", True] = round(whole.largest / whole.linked, 3)
    return figures | {(each.title, False): each.count for each in profile.suspects}
