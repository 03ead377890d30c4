"""What is alike along a meta-path, why, and the ranks and clusters that follow from it."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
from msgspec import Meta

from hinflow.analyses.similarity.measures import measure_names
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError
from hinflow.interfaces.questions.arguments import AnyNetwork, Count, Key, Keys, Takes
from hinflow.interfaces.questions.declaration import Answer, Form, Heading, Switch, Value, opened, question
from hinflow.interfaces.questions.labels import KnownLabels

if TYPE_CHECKING:
    import pyarrow as pa
    from scipy.sparse import csr_array

    from hinflow.analyses.similarity.estimate import Estimate
    from hinflow.analyses.similarity.plan import SimilarityPlan
    from hinflow.graph.network import Network
    from hinflow.sources.open_source import NetworkLike


def names_mix_file(paths: object) -> bool:
    from hinflow.analyses.metapath.mix_file import is_mix_file

    return any(map(is_mix_file, paths if isinstance(paths, list) else [paths]))


def _mix(path: list[str], path_weight: list[float] | None = None) -> dict[str, float] | str:
    """The argument `path`, from a command's options.

    Args:
        path: A meta-path such as APVPA. Repeat it for a mix, or name a YAML or JSON file of one.
        path_weight: One for each --path: its weight in the mix. By default they are equal.
    """
    if names_mix_file(path):
        if len(path) > 1 or path_weight:
            raise InputError("a file of paths is the whole mix: give no other --path, and no --path-weight.")
        return path[0]
    if path_weight and len(path_weight) != len(path):
        raise InputError(f"give one --path-weight for each --path, not {len(path_weight)} for {len(path)}.")
    if len(set(path)) < len(path):
        raise InputError(f"--path {max(path, key=path.count)} is given twice.")
    return dict(zip(path, path_weight or [1.0] * len(path), strict=True))


def _any_mix(
    path: list[str] | None = None, path_weight: list[float] | None = None
) -> dict[str, float] | str | None:
    """The same, where a path may be left out.

    Args:
        path: A meta-path such as APVPA, to cluster along it alone. Repeat it for a mix.
        path_weight: One for each --path: its weight in the mix. By default they are equal.
    """
    return _mix(path or [], path_weight) or None


OptionalMix = Annotated[
    str | Mapping[str, float] | os.PathLike[str] | None,
    Takes(json=str | dict[str, float] | None, shell=_any_mix, names_file=names_mix_file),
]
Mix = Annotated[
    str | Mapping[str, float] | os.PathLike[str],
    Takes(json=str | dict[str, float], shell=_mix, names_file=names_mix_file),
]
Measure = Annotated[str, Meta(extra_json_schema={"enum": measure_names()})]
Threshold = Annotated[float, Meta(ge=0)]
_VERTEX: dict[str, Any] = {"id": "string", "name": "string"}


@question(
    Heading.COMPARE,
    columns="similarity",
    # The gate computes a sample of the table again, as the pipeline's analyses write it.
    form=Form("Similar vertices", defaults={"measure": "pathsim"}, without=("include_self", "count_ties")),
)
def similar(
    path: Mix,
    measure: Measure | None = None,
    *,
    source: Keys = None,
    top: Count = 10,
    threshold: Threshold = 0.0,
    include_self: bool = False,
    weighted: bool = False,
    damping: float | None = None,
    break_ties: str | None = None,
    count_ties: bool = False,
    network: AnyNetwork = None,
) -> Answer:
    """Find the targets most like each source, along a meta-path.

    Args:
        path: A meta-path such as APVPA, or a weighted mix such as {"APVPA": 0.7, "APA": 0.3}. Python also
            takes a YAML or JSON file of a mix.
        measure: How a pair is scored. By default pathsim, or the measure that a file of paths names.
        source: The ids or names that get a list. By default, every vertex of the path's first type.
        top: The most targets for each source. 0 keeps every score above 0.
        threshold: The lowest score to keep.
        include_self: List a source among its own targets.
        weighted: Use the links' weights in place of 1.
        damping: For dwpc, how strongly degrees weaken a link, from 0 to 1. By default 0.4.
        break_ties: A second meta-path, whose scores by the same measure order the targets that tie.
        count_ties: Add the column `tied_unlisted`: the targets that tie with a list's last and are left out.
        network: Whatever `open_network` takes. By default, the published snapshot.

    Returns:
        The columns `source`, `source_name`, `target`, `target_name`, `score` and `rank`. Equal scores go by
        target id, and the notes say which lists are cut inside a tie.

    Example:
        >>> peers = hinflow.similar("APVPA", source="Ada Reed", top=2, network="papers.jsonl")
        >>> peers[["target_name", "score"]]
          target_name     score
        0    Ben Cole  0.888889
        1  Cleo Marsh  0.857143

    Shell:
        hinflow similar --path APVPA --source "Jiawei Han"
        hinflow similar --path APVPA --break-ties APTPA
        hinflow similar --path VPAPV --measure avgsim --top 3
        hinflow similar --path APVPA --path APA --out authors.parquet
    """
    import pyarrow as pa

    from hinflow.analyses.similarity.estimate import PARQUET_ROW_BYTES, ROW_BYTES, sized
    from hinflow.analyses.similarity.table import reader

    start, options = time.perf_counter(), (source, top, threshold, include_self, weighted)
    plan = _plan(
        network, path, measure, *options, damping=damping, break_ties=break_ties, count_ties=count_ties
    )
    scores, measure_name = reader(plan), (measure or "pathsim").lower()

    def batches() -> Iterator["pa.RecordBatch"]:
        yield from scores
        note(*plan.cut_lists.sentences())

    def check_room(folder: Path | None, as_parquet: bool) -> None:
        sized(plan, PARQUET_ROW_BYTES if as_parquet else ROW_BYTES, folder)

    def describe(rows: "pa.Table") -> tuple[str, object]:
        summary = plan.question.summary(
            name="answer",
            measure=measure_name,
            write_back=None,
            route="broadcast",
            sources=len(rows["source"].unique()),
            rows=len(rows),
            seconds=round(time.perf_counter() - start, 3),
        )
        return f"Similar by {measure_name} along {' and '.join(summary.paths)}", summary

    rows = pa.RecordBatchReader.from_batches(scores.schema, batches())
    return Answer(rows, check_room=check_room, work=plan.question, describe=describe)


def similarity_matrix(
    path: str | Mapping[str, float] | os.PathLike[str],
    measure: str | None = None,
    *,
    source: str | int | Sequence[str | int] | None = None,
    top: int = 0,
    threshold: float = 0.0,
    include_self: bool = True,
    weighted: bool = False,
    damping: float | None = None,
    network: "NetworkLike" = None,
) -> "csr_array":
    """Compute the scores of `similar` as a matrix; by default the whole of it, with its diagonal.

    Args:
        path, measure, source, top, threshold, include_self, weighted, damping, network: As for `similar`.

    Returns:
        A SciPy matrix whose rows and columns are in the order of `network.ids(type)`. With `source`, the rows
        are in the order given.

    Example:
        >>> hinflow.similarity_matrix("VPAPV", "count", network="papers.jsonl").toarray()
        array([[ 9.,  0.,  3.],
               [ 0., 13.,  2.],
               [ 3.,  2.,  3.]])
    """
    from hinflow.analyses.similarity.estimate import sized
    from hinflow.analyses.similarity.table import score_matrix
    from hinflow.analyses.sparse.product import ENTRY_BYTES

    plan = _plan(network, path, measure, source, top, threshold, include_self, weighted, damping=damping)
    return score_matrix(sized(plan, 2 * ENTRY_BYTES))


@question(Heading.COMPARE, switch=Switch("similar", "--estimate"), form=None)
def estimate_similar(
    path: Mix,
    measure: Measure | None = None,
    *,
    source: Keys = None,
    top: Count = 10,
    threshold: Threshold = 0.0,
    include_self: bool = False,
    weighted: bool = False,
    damping: float | None = None,
    network: AnyNetwork = None,
) -> Value["Estimate"]:
    """Estimate the work and memory that `similar` would take, without computing a score.

    Args:
        path, measure, source, top, threshold, include_self, weighted, damping, network: As for `similar`.

    Returns:
        The `order` of multiplication, the `multiplications`, `memory_bytes` and `rows`, and whether it
        `fits` this machine.

    Example:
        >>> hinflow.estimate_similar("APVPA", network="papers.jsonl").fits
        True
    """
    from hinflow.analyses.similarity.estimate import estimate
    from hinflow.base.runtime.machine import in_units

    found = estimate(
        _plan(network, path, measure, source, top, threshold, include_self, weighted, damping=damping)
    )
    lines = [f"order   {order}" for order in found.order] + [
        f"work    about {found.multiplications:,} multiplications before pruning",
        f"memory  about {in_units(found.memory_bytes)}{'' if found.fits else ', too much here'}",
        f"result  about {found.rows:,} rows",
    ]
    return Value([msgspec.structs.asdict(found)], value=found, json=found, shown="\n".join(lines))


@question(
    Heading.COMPARE,
    columns={"path": "string", **_VERTEX, "contribution": "float64", "share": "float64"},
    form=Form("Why two vertices are alike", defaults={"measure": "pathsim"}),
)
def why(
    path: Mix,
    measure: Measure | None = None,
    *,
    source: Key,
    target: Key,
    top: Count = 10,
    weighted: bool = False,
    damping: float | None = None,
    network: AnyNetwork = None,
) -> Answer:
    """Split one pair's score among the vertices in the middle of the path.

    Args:
        path, measure, weighted, damping, network: As for `similar`.
        source, target: An id or a name.
        top: The most vertices to list. 0 lists all.

    Returns:
        The columns `path`, `id`, `name`, `contribution` and `share`, the largest contribution first.

    Example:
        >>> parts = hinflow.why("APVPA", source="Ada Reed", target="Cleo Marsh", network="papers.jsonl")
        >>> parts[["name", "share"]]
                   name     share
        0    Graph Days  0.666667
        1  Mining Notes  0.333333

    Shell:
        hinflow why --path APVPA --source "Jiawei Han" --target "Philip S. Yu"
    """
    from hinflow.analyses.similarity.question import ask
    from hinflow.analyses.similarity.why import explain

    asked = ask(_opened(network, path), path, measure, str(source), top, weighted=weighted, damping=damping)
    return Answer(explain(asked, str(target)))


@question(
    Heading.COMPARE, columns={**_VERTEX, "score": "float64", "rank": "int32"}, form=Form("Central vertices")
)
def rank(
    path: Mix, *, top: Count = 10, damping: float = 0.85, weighted: bool = False, network: AnyNetwork = None
) -> Answer:
    """Rank vertices by PageRank, where each instance of a meta-path is a link.

    Args:
        path: A meta-path, or a mix, that ends at the type where it starts.
        top: The most vertices to list. 0 lists all.
        damping: The chance that the walk follows a link, and does not jump.
        weighted, network: As for `similar`.

    Returns:
        The columns `id`, `name`, `score` and `rank`.

    Example:
        >>> hinflow.rank("AP->PA", top=2, network="papers.jsonl")["name"].tolist()
        ['Ada Reed', 'Ben Cole']

    Shell:
        hinflow rank --path 'P->P'
        hinflow rank --path 'AP->PA' --top 50
    """
    from hinflow.analyses.similarity.question import ask
    from hinflow.analyses.similarity.spectral import pagerank

    return Answer(pagerank(ask(_opened(network, path), path, "count", top=top, weighted=weighted), damping))


@question(
    Heading.COMPARE,
    columns={**_VERTEX, "cluster": "int32"},
    flags={"vertex_type": "--type"},
    form=Form("Clusters", without=("labels",)),
)
def cluster(
    path: OptionalMix = None,
    measure: Measure = "avgsim",
    *,
    clusters: int,
    vertex_type: str | None = None,
    labels: KnownLabels = None,
    attribute: str | None = None,
    seed: Count = 0,
    weighted: bool = False,
    network: AnyNetwork = None,
) -> Answer:
    """Cluster the vertices of a type by their vectors, or by a normalised cut along a meta-path.

    Args:
        path: As for `rank`. With none, every short meta-path counts, and any text and attributes.
        measure: How a pair is scored along the path.
        clusters: How many clusters to make.
        vertex_type: In place of a path, the type to cluster.
        labels: Known labels against which to score the clusters, as for `classify`. They are not evidence.
        attribute: In place of that, the attribute or the link type that holds them.
        seed: The same seed gives the same clusters.
        weighted, network: As for `similar`.

    Returns:
        The columns `id`, `name` and `cluster`. Cluster 1 is the largest. With labels, the notes and `attrs`
        have the clusters' `nmi` and `ari`.

    Example:
        >>> groups = hinflow.cluster("APVPA", clusters=2, network="papers.jsonl")
        >>> groups[groups.cluster == 2]["name"].tolist()
        ['Dev Rao', 'Eva Lind']

    Shell:
        hinflow cluster --type Author --clusters 4 --labels areas.csv
        hinflow cluster --path VPAPV --clusters 4 --out venues.csv
    """
    from hinflow.analyses.labels.clusters import cluster_scores, vector_clusters
    from hinflow.analyses.labels.known_labels import known_labels
    from hinflow.analyses.similarity.question import ask
    from hinflow.analyses.similarity.spectral import normalised_cut

    if (path is None) == (vertex_type is None):
        raise InputError("give either --type, to cluster by all meta-paths, or --path.")
    if path is None and (measure != "avgsim" or weighted):
        raise InputError("--measure and --weighted go with --path.")
    graph = opened(network) if path is None else _opened(network, path)
    asked = None if path is None else ask(graph, path, measure, weighted=weighted)
    kind = asked.source_type if asked else graph.schema.vertex_type(vertex_type or "").name
    is_scored = labels is not None or attribute is not None
    known, hidden = known_labels(graph, kind, labels, attribute) if is_scored else (None, set())
    rows = (
        normalised_cut(asked, clusters, seed)
        if asked
        else vector_clusters(graph, kind, clusters, seed, hidden)
    )
    return Answer(rows, attrs=cluster_scores(graph, kind, known, rows) if known else {})


def _opened(network: AnyNetwork, path: Any, *more: str | None) -> "Network":
    from hinflow.analyses.metapath.mix_file import is_mix_file, read_mix

    return opened(network, read_mix(path).paths if is_mix_file(path) else path, *more)


def _plan(network: AnyNetwork, path: Mix, *arguments: Any, **options: Any) -> "SimilarityPlan":
    from hinflow.analyses.similarity.plan import SimilarityPlan
    from hinflow.analyses.similarity.question import ask

    return SimilarityPlan(ask(_opened(network, path, options.get("break_ties")), path, *arguments, **options))
