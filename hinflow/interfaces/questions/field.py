"""A field as a whole: its map, landmarks, main path and bursts, what is rising, and what to read."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Meta

from hinflow.base.runtime.notes import note
from hinflow.errors import InputError, legible
from hinflow.interfaces.questions.arguments import AnyNetwork, Count, Keys, Takes
from hinflow.interfaces.questions.declaration import Answer, Heading, opened, question, reused
from hinflow.interfaces.questions.recommendations import Drafts

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa

    from hinflow.analyses.field_map.citations import Citations
    from hinflow.analyses.field_map.stored_map import FieldMap
    from hinflow.graph.network import Network

Paths = Annotated[
    str | Sequence[str] | None, Takes(json=list[str] | None, shell=list[str] | None, service=None)
]
_VERTEX: dict[str, Any] = {"type": "string", "id": "string", "name": "string"}
_WORK: dict[str, Any] = _VERTEX | {"year": "int32"}
_KEY_VERTICES, _LISTED = 3, 5


@question(Heading.FIELD, flags={"vertex_type": "--type", "paths": "--path"}, form=None)
def map(  # noqa: A001 - the command's name
    *,
    papers: bool = False,
    years: bool = False,
    cluster: str | None = None,
    level: Annotated[int, Meta(ge=1, le=3)] | None = None,
    vertex_type: str | None = None,
    paths: Paths = None,
    seed: Annotated[Count, Takes(service=None)] = 0,
    network: AnyNetwork = None,
) -> Answer:
    """Find a field's clusters from its citations, words and authors, and name them.

    The map is made when it is first asked for, and kept in the home. `hinflow explore` draws it.

    Args:
        papers: List each paper, or each vertex of the mapped type, with its cluster and its place.
        years: List each cluster's share of each year.
        cluster: Only what lies within this cluster, given by its id or name.
        level: Clusters nest, and 1 has the largest. By default 1, or the level below the given cluster.
        vertex_type: What to map, such as Author, Venue or Keyword. By default papers.
        paths: Meta-paths of your own to map by, each of which ends at the type where it starts.
        seed: Another seed gives another map of the same network.
        network: Whatever `open_network` takes. By default, the published snapshot.

    Returns:
        Each `cluster` with its `name`, `size`, `phrases` and key vertices. With `papers`, the columns `id`,
        `name`, `cluster`, `x` and `y`. With `years`, `cluster`, `name`, `year`, `count` and `share`.

    Example:
        >>> hinflow.map(network="papers.jsonl")[["cluster", "size"]].values.tolist()
        [['c1', 4], ['c2', 4]]

    Shell:
        hinflow map --network savedrecs.txt
        hinflow map --cluster c3
        hinflow map --papers --out places.csv
        hinflow map --type Keyword
    """
    import numpy as np
    import pyarrow as pa

    from hinflow.analyses.field_map.open_map import mapped_type

    if papers and years:
        raise InputError("ask for the papers or for the years, not both.")
    own = (paths,) if isinstance(paths, str) else tuple(paths or ())
    graph = opened(network, vertex_type, own)
    found = _map(graph, mapped_type(graph, vertex_type, own), own, seed)
    kind, within = found.summary.vertex_type, found.within(cluster)
    level = level or (1 if cluster is None else min(found.clusters[found.find(cluster)].level + 1, 3))
    labels = np.where(within, found.at_level(level), -1)
    if (left := found.summary.vertices - found.summary.placed) and cluster is None:
        cause = "are front matter, or " * (kind == "Paper") + "have too little in common with the rest"
        note(f"{left:,} of {len(labels):,} vertices of the type {kind} are not placed. They {cause}.")
    if papers:
        columns = {"id": found.ids, "name": graph.names(kind), "cluster": found.column("id", labels)}
        return Answer(pa.table(columns | found.coordinates()).filter(within))
    return Answer(_shares(graph, found, labels)) if years else _clusters(graph, found, labels)


@question(
    Heading.FIELD,
    columns=_WORK | {"citations": "int64", "score": "float64", "because": "string"},
    nullable=("year",),
    form=None,
)
def landmarks(*, cluster: str | None = None, top: Count = 20, network: AnyNetwork = None) -> Answer:
    """List the works that a field or a cluster rests on, those outside the data included.

    A work is judged by the share of later papers that cite it, so that a new one can stand beside an old one.

    Args:
        cluster: Only within this cluster of the map, given by its id or name.
        top: The most rows to list. 0 lists all.
        network: Whatever `open_network` takes. By default, the published snapshot.

    Returns:
        The columns `type`, `id`, `name`, `year`, `citations`, `score` and `because`.

    Example:
        >>> hinflow.landmarks(top=1, network="papers.jsonl")[["name", "because"]].values.tolist()
        [['Rules as Walks', 'cited by 2 of the 5 citing papers since 2008']]

    Shell:
        hinflow landmarks --cluster c3
    """
    from hinflow.analyses.field_map import citations

    graph = opened(network)
    rows = citations.landmarks(_citations(graph), _within(graph, cluster), top)
    note(*["These papers cite nothing that the network knows."] * (not rows))
    return Answer(rows)


@question(
    Heading.FIELD,
    columns={"route": "int32", **_WORK, "cites": "string", "paths": "float64", "share": "float64"},
    nullable=("year", "cites", "paths", "share"),
    form=None,
)
def mainpath(
    *,
    cluster: str | None = None,
    routes: Annotated[int, Meta(ge=0, le=1_000)] = 0,
    network: AnyNetwork = None,
) -> Answer:
    """Trace the chain of citations that most paths from new papers to old ones run through.

    Args:
        cluster, network: As for `landmarks`.
        routes: Add the key routes: the best chains through this many of the most travelled citations.

    Returns:
        A row for each step, the oldest first: the paper's `type`, `id`, `name` and `year`, the id that it
        `cites`, and the number and `share` of all `paths` through that citation. `route` 0 is the main path.

    Example:
        >>> hinflow.mainpath(network="papers.jsonl")["id"].tolist()
        ['p1', 'p3', 'p5', 'p6', 'p7', 'p8']

    Shell:
        hinflow mainpath --routes 20
    """
    import numpy as np

    from hinflow.analyses.field_map import main_path

    graph = opened(network)
    citations, own = _citations(graph), np.flatnonzero(_within(graph, cluster))
    cites = citations.matrix[own][:, own]
    ordered = main_path.without_cycles(cites, citations.years[own])
    if dropped := cites.nnz - ordered.nnz:
        note(f"Left out {dropped:,} of {cites.nnz:,} citations, which close cycles or lead to the future.")
    links = main_path.routes(ordered, routes)
    note(*["None of these papers cites another, so there is no path."] * (not links))
    described = citations.described(own[[link.paper for link in links]])
    ids = {link.paper: row["id"] for link, row in zip(links, described, strict=True)}
    return Answer(
        [
            {"route": link.route, **row, "cites": None if link.cited is None else ids[link.cited]}
            | {"paths": link.paths, "share": link.share}
            for link, row in zip(links, described, strict=True)
        ]
    )


@question(
    Heading.FIELD,
    columns=_VERTEX | {"start": "int32", "end": "int32", "papers": "int64", "weight": "float64"},
    form=None,
)
def bursts(
    *,
    of: Literal["words", "citations"] = "words",
    cluster: str | None = None,
    top: Count = 20,
    network: AnyNetwork = None,
) -> Answer:
    """Find the years in which a keyword was used, or a work was cited, far more than usual.

    Args:
        of: Whether to look at the papers' keywords or at their references.
        cluster, top, network: As for `landmarks`.

    Returns:
        The heaviest bursts in the order of time: `type`, `id`, `name`, the years of the `start` and the
        `end`, the `papers` in the burst, and Kleinberg's `weight`.

    Example:
        >>> hinflow.bursts(network="papers.jsonl").attrs["notes"]
        ['Nothing bursts. That takes many papers, of several years.']

    Shell:
        hinflow bursts --of citations --cluster c3
    """
    import numpy as np

    from hinflow.analyses.field_map import bursts as kleinberg
    from hinflow.analyses.metapath.links import step_matrix, steps_between

    graph = opened(network)
    citations, own = _citations(graph), _within(graph, cluster)
    having, since = citations.matrix, citations.years
    if of == "words":
        graph = opened(graph, "Keyword")
        if not (steps := steps_between("Paper", "Keyword", graph.schema)):
            raise InputError("this network's papers have no titles or keywords.")
        having, since = step_matrix(graph, steps[0]), np.zeros(graph.size("Keyword"))
    own = own & (np.diff(having.indptr) > 0)
    found = kleinberg.bursts(having[own], citations.years[: len(own)][own], since, top)
    note(*["Nothing bursts. That takes many papers, of several years."] * (not found))
    items = np.array([burst.item for burst in found], int)
    if of == "words":
        texts = (column("Keyword").take(items).to_pylist() for column in (graph.ids, graph.names))
        named = [("Keyword", *each) for each in zip(*texts, strict=True)]
    else:
        named = [(row["type"], row["id"], row["name"]) for row in citations.described(items)]
    return Answer(
        [
            dict(zip(("type", "id", "name"), vertex, strict=True))
            | {"start": b.start, "end": b.end, "papers": b.papers, "weight": round(float(b.weight), 2)}
            for vertex, b in zip(named, found, strict=True)
        ]
    )


@question(
    Heading.FIELD, columns=_WORK | {"score": "float64", "because": "string"}, nullable=("year",), form=None
)
def rising(
    *,
    of: Literal["papers", "clusters"] = "papers",
    cluster: str | None = None,
    top: Count = 20,
    network: AnyNetwork = None,
) -> Answer:
    """List the recent papers that will be cited most next year, or the clusters that will grow.

    The forecast is tested on the last three years, and yields to "most cited last year" unless it beats that.

    Args:
        of: Papers of the last five years, or clusters of the map's second level.
        cluster, top, network: As for `landmarks`.

    Returns:
        The columns `type`, `id`, `name`, `year`, `score` and `because`. The notes tell of the test, and
        `attrs["test"]` has each method's mark.

    Example:
        >>> hinflow.rising(network="papers.jsonl")["name"].tolist()
        ['Mining Rules']

    Shell:
        hinflow rising --of clusters
    """
    import numpy as np

    from hinflow.analyses.field_map.rising import BASELINE, rising_clusters, rising_papers
    from hinflow.analyses.metapath.links import step_matrix, steps_between
    from hinflow.analyses.sparse.topk.selection import top_k

    graph = opened(network)
    citations, within = _citations(graph), _within(graph, cluster)
    if of == "papers":
        wrote = [step_matrix(graph, step) for step in steps_between("Author", "Paper", graph.schema)[:1]]
        forecast = reused(graph, "rising", of, lambda: rising_papers(citations, next(iter(wrote), None)))
        wanted = within[forecast.items]
    else:
        found = _map(graph, "Paper")
        forecast = rising_clusters(citations, labels := found.at_level(2))
        wanted = np.isin(forecast.items, labels[within])
    best = top_k(scores := forecast.scores * wanted, top or len(wanted))
    best = best[scores[best] > 0]
    if of == "papers":
        rows = citations.described(forecast.items[best])
    else:
        rows = [
            {"type": "Cluster", "id": (c := found.clusters[at]).id, "name": c.name}
            for at in forecast.items[best]
        ]
    if marks := forecast.marks:
        tested = f"{forecast.measure} over {', '.join(str(year) for year in forecast.tested)}"
        verdict = f"{BASELINE} is listed" if forecast.method == BASELINE else "the forecast is listed"
        note(
            f"{tested}: {marks['forecast']} for the forecast, {marks[BASELINE]} for {BASELINE}. So {verdict}."
        )
    else:
        note(f"There are too few years and citations to test a forecast, so {BASELINE} is listed.")
    told = ({"score": round(float(scores[at]), 2), "because": forecast.reasons(at)} for at in best)
    return Answer([row | more for row, more in zip(rows, told, strict=True)], attrs={"test": marks})


@question(
    Heading.FIELD,
    columns=_WORK | {"cluster": "string", "score": "float64", "because": "string"},
    nullable=("year", "cluster"),
    flags={"file": "--for"},
    form=None,
)
def missed(
    source: Keys = None, *, file: Drafts = None, top: Count = 20, network: AnyNetwork = None
) -> Answer:
    """Make a reading list from papers that you know, and say where those lie on the map.

    Args:
        source: The id, DOI or title of a paper that you know.
        file: A file of such papers, in BibTeX or any other layout that hinflow reads.
        top, network: As for `landmarks`.

    Returns:
        The columns `type`, `id`, `name`, `year`, `cluster`, `score` and `because`. The notes name the
        clusters of your papers, and `attrs["seeds"]` has the `id`, `cluster`, `x` and `y` of each.

    Example:
        >>> hinflow.missed(["Mining Peers", "Typed Walks"], top=1, network="papers.jsonl")["name"].tolist()
        ['Walks on Graphs']

    Shell:
        hinflow missed --for thesis.bib
    """
    import numpy as np
    import pyarrow as pa

    from hinflow.analyses.field_map.reading_list import reading_list

    graph = opened(network)
    citations = _citations(opened(graph, "Keyword"))
    seeds, found = _seeds(citations, source, file), _map(graph, "Paper")
    (works, rows), labels = reading_list(citations, seeds, top), found.at_level(1)
    places = Counter(found.clusters[at] for at in labels[seeds] if at >= 0).most_common(_LISTED)
    note(
        *["Your papers lie in " + "; ".join(f"{c.id} “{c.name}” ({n})" for c, n in places) + "."]
        * bool(places)
    )
    note(*["Nothing leads from these papers to any other."] * (not rows))
    clusters = found.column("id", np.append(labels, -1)[np.minimum(works, len(labels))]).to_pylist()
    lying = pa.table({"id": found.ids, "cluster": found.column("id", labels), **found.coordinates()}).take(
        seeds
    )
    rows = [row | {"cluster": key} for row, key in zip(rows, clusters, strict=True)]
    return Answer(rows, attrs={"seeds": lying.to_pylist()})


def _map(network: "Network", kind: str, paths: tuple[str, ...] = (), seed: int = 0) -> "FieldMap":
    from hinflow.analyses.field_map.open_map import map_of

    return reused(network, "map", (kind, paths, seed), lambda: map_of(network, kind, paths, seed))


def _citations(network: "Network") -> "Citations":
    from hinflow.analyses.field_map.citations import Citations

    return reused(network, "citations", None, lambda: Citations.of(network))


def _within(network: "Network", cluster: str | None) -> "np.ndarray":
    import numpy as np

    return np.ones(network.size("Paper"), bool) if cluster is None else _map(network, "Paper").within(cluster)


def _clusters(network: "Network", found: "FieldMap", labels: "np.ndarray") -> Answer:
    import numpy as np
    import pyarrow as pa

    from hinflow.analyses.field_map.profiles import leaders
    from hinflow.base.text.tex import plain_text

    listed = np.unique(labels[labels >= 0])
    columns = {
        "cluster": found.column("id", listed),
        "name": found.column("name", listed),
        "size": pa.array([found.clusters[at].size for at in listed], pa.int64()),
        "phrases": pa.array([found.clusters[at].phrases for at in listed], pa.list_(pa.string())),
    }
    for kind, own in leaders(network, found, labels, _KEY_VERTICES).items():
        names = network.names(kind)
        keys = [[plain_text(name) for name in names.take(own[at].vertices).to_pylist()] for at in listed]
        columns[f"key_{kind.lower()}s"] = pa.array(keys, pa.list_(pa.string()))
    rows, kind = pa.table(columns), found.summary.vertex_type.lower()
    foremost = [names[0] for names in rows[f"key_{kind}s"].to_pylist()]
    return Answer(
        rows, shown=rows.select(range(3)).append_column(f"key {kind}", pa.array(foremost, pa.string()))
    )


def _shares(network: "Network", found: "FieldMap", labels: "np.ndarray") -> "pa.Table":
    import numpy as np
    import pyarrow as pa

    from hinflow.analyses.field_map.profiles import by_year

    axis, counts, totals = by_year(network, found, labels)
    note(*[f"The vertices of the type {found.summary.vertex_type} have no years."] * (not len(axis)))
    clusters, years = np.nonzero(np.broadcast_to(counts.any(axis=1, keepdims=True), counts.shape))
    named = {
        "cluster": found.column("id", clusters),
        "name": found.column("name", clusters),
        "year": axis[years],
    }
    counts = counts[clusters, years]
    return pa.table(named | {"count": counts, "share": (counts / totals[years]).round(5)})


def _seeds(citations: "Citations", source: Keys, file: Drafts) -> "np.ndarray":
    """An entry of the file is found by its DOI, or else by a title that has about its year."""
    import numpy as np

    from hinflow.analyses.metapath.lookup import bearers_of, find_vertices
    from hinflow.sources.drafts import read_drafts

    if source is None and file is None:
        raise InputError("give the papers that you know, with --source or as a file with --for.")
    keys = [source] if isinstance(source, str | int) else [] if source is None else source
    seeds = find_vertices(citations.network, "Paper", [str(key) for key in keys]).tolist()
    entries, lacking = [*read_drafts(file)] if file else [], []
    bearers = bearers_of(
        citations.network, "Paper", [key for e in entries for key in (e.doi, e.title) if key]
    )
    for entry in entries:
        years = ((at, citations.years[at]) for at in bearers.get(entry.title or "", ()))
        alike = [at for at, year in years if not (entry.year and year) or abs(entry.year - year) <= 2]
        seeds += (own := bearers.get(entry.doi or "") or alike)
        lacking += [repr(legible(entry.title or entry.id or "?"))] * (not own)
    if lacking:
        listed = ", ".join(lacking[:_LISTED]) + ", …" * (len(lacking) > _LISTED)
        note(f"The network lacks {len(lacking):,} of the file's {len(entries):,} entries: {listed}.")
    if not seeds:
        raise InputError("the network has none of these papers, so there is nothing to start from.")
    return np.unique(seeds)
