"""Labels for the vertices that have none, their test, the known labels that look wrong, and vectors."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import msgspec

from hinflow.analyses.labels.settings import Dimensions
from hinflow.base.runtime.notes import note
from hinflow.interfaces.questions.arguments import AnyNetwork, Count, Takes
from hinflow.interfaces.questions.declaration import Answer, Form, Heading, Switch, opened, question

if TYPE_CHECKING:
    import pyarrow as pa

    from hinflow.analyses.labels.classifier import Basis
    from hinflow.analyses.labels.known_labels import Labels
    from hinflow.analyses.labels.label_tables import Labelling, Vectors
    from hinflow.graph.network import Network

KnownLabels = Annotated[
    str | os.PathLike[str] | Mapping[Any, Any] | None,
    Takes(json=dict[str, str | int | list[str | int]] | None, shell=Path | None, metavar="FILE"),
]
Splits = Annotated[
    str | os.PathLike[str] | Mapping[Any, str] | None,
    Takes(json=dict[str, str] | None, shell=Path | None, metavar="FILE"),
]
Without = Annotated[Sequence[str] | str | None, Takes(json=list[str] | None, shell=list[str] | None)]
_TYPE = {"vertex_type": "--type"}


@question(Heading.COMPARE, columns="labels", flags=_TYPE, form=Form("Labels", without=("labels",)))
def classify(
    vertex_type: str,
    labels: KnownLabels = None,
    *,
    attribute: str | None = None,
    without: Without = None,
    seed: Count = 0,
    network: AnyNetwork = None,
) -> Answer:
    """Label the vertices of a type from a few known labels, each with its reason.

    It finds and weighs the meta-paths itself, and uses any text and attributes.

    Args:
        vertex_type: The type to label, such as Author.
        labels: The known labels: a file with the columns id and label, and a row for each label of a vertex.
            Python also takes such a DataFrame. Python and requests take a mapping from ids to labels.
        attribute: In place of that, the attribute or the link type that holds the known labels.
        without: An attribute of the type, or one of its link types, that is not to be used as evidence.
        seed: The same seed gives the same answer.
        network: Whatever `open_network` takes. By default, the published snapshot.

    Returns:
        The columns `id`, `name`, `label`, `score` and `because`, for each vertex that has no known label. If
        a known vertex has several labels, others may get several rows. `attrs["paths"]` has each meta-path's
        weights, in the vectors and as a vote.

    Example:
        >>> known = {"Ben Cole": "graphs", "Dev Rao": "logic"}
        >>> found = hinflow.classify("Author", known, network="papers.jsonl")
        >>> found[["name", "label"]].values.tolist()
        [['Ada Reed', 'graphs'], ['Cleo Marsh', 'graphs'], ['Eva Lind', 'logic']]

    Shell:
        hinflow classify --type Author --labels areas.csv --out authors.csv
        hinflow classify --type Paper --attribute Venue --evaluate
        hinflow classify --type Author --labels areas.csv --suspects
    """
    from hinflow.analyses.labels.classifier import Classifier
    from hinflow.analyses.labels.label_tables import label_all

    graph = opened(network)
    kind, known, basis = _prepared(graph, vertex_type, labels, attribute, without, seed)
    classifier = Classifier(basis, known)
    weights = classifier.path_weights()
    told = (f"{path} {vector:g} and {vote:g}" for path, (vector, vote) in weights.items())
    note(f"Each meta-path's weight in the vectors, and as a vote: {'; '.join(told)}.")
    if len(known.rows) == basis.size:
        note(f"Every {kind} has a label already. --evaluate tests them, and --suspects lists doubtful ones.")
    if apart := int((~classifier.joined).sum()):
        note(f"No path joins {apart:,} of the vertices to a known label. Theirs are only guesses.")
    labelling = label_all(graph, kind, classifier)
    return Answer(_reader(labelling, labelling.given.nnz), attrs={"paths": weights})


@question(Heading.COMPARE, flags=_TYPE, switch=Switch("classify", "--evaluate"), form=None)
def evaluate_labels(
    vertex_type: str,
    labels: KnownLabels = None,
    *,
    attribute: str | None = None,
    splits: Splits = None,
    without: Without = None,
    seed: Count = 0,
    network: AnyNetwork = None,
) -> Answer:
    """Test `classify` on known labels that it is not shown, beside a vote of neighbours.

    Args:
        vertex_type, labels, attribute, without, seed, network: As for `classify`.
        splits: With --evaluate, a file with the columns id and part, which is train, val or test. Further
            columns tell several splits apart. By default the attributes train_mask and test_mask, or else
            five seeded folds.

    Returns:
        A row for each split and method: `macro_f1` and `micro_f1`, from 0 to 1, with their 95% intervals.

    Example:
        >>> test = hinflow.evaluate_labels("Paper", attribute="Venue", network="papers.jsonl")
        >>> test[["split", "method", "tested"]].values.tolist()
        [['5 folds', 'hinflow', 8], ['5 folds', 'vote of neighbours', 8]]
    """
    import pyarrow as pa

    from hinflow.analyses.labels.evaluation import cross_validated, on_splits
    from hinflow.analyses.labels.known_labels import read_splits

    graph = opened(network)
    own = read_splits(graph, graph.schema.vertex_type(vertex_type).name, splits)
    _, known, basis = _prepared(graph, vertex_type, labels, attribute, without, seed)
    rows = msgspec.to_builtins(on_splits(basis, known, own) if own else cross_validated(basis, known))
    note("The 95% intervals come from resampling the tested vertices.")
    shown = [
        {name: row[name] for name in ("split", "method", "tested")}
        | {
            name: "{:.3f} ({:.3f} to {:.3f})".format(*map(row.get, (name, f"{name}_low", f"{name}_high")))
            for name in ("macro_f1", "micro_f1")
        }
        for row in rows
    ]
    return Answer(rows, shown=pa.Table.from_pylist(shown))


@question(
    Heading.COMPARE,
    columns={
        "id": "string",
        "name": "string",
        "label": "string",
        "label_score": "float64",
        "suggested": "string",
        "score": "float64",
        "because": "string",
    },
    flags=_TYPE,
    switch=Switch("classify", "--suspects"),
    form=None,
)
def suspect_labels(
    vertex_type: str,
    labels: KnownLabels = None,
    *,
    attribute: str | None = None,
    without: Without = None,
    seed: Count = 0,
    network: AnyNetwork = None,
) -> Answer:
    """List the known labels that look wrong: while one is hidden, another is three times as likely or more.

    Args:
        vertex_type, labels, attribute, without, seed, network: As for `classify`.

    Returns:
        The known `label` with its `label_score`, the least likely first, and the `suggested` one with its
        `score` and `because`.

    Example:
        >>> list(hinflow.suspect_labels("Paper", attribute="Venue", network="papers.jsonl").columns)
        ['id', 'name', 'label', 'label_score', 'suggested', 'score', 'because']
    """
    from hinflow.analyses.labels.classifier import Classifier
    from hinflow.analyses.labels.label_tables import suspects

    graph = opened(network)
    kind, known, basis = _prepared(graph, vertex_type, labels, attribute, without, seed)
    rows = suspects(graph, kind, Classifier(basis, known))
    note(f"{len(rows):,} of the {known.matrix.nnz:,} known labels look wrong.")
    return Answer(rows)


@question(Heading.COMPARE, columns="vectors", flags=_TYPE, form=None)
def embed(
    vertex_type: str,
    *,
    dimensions: Dimensions = 64,
    without: Without = None,
    seed: Count = 0,
    network: AnyNetwork = None,
) -> Answer:
    """Give each vertex of a type a vector, so that vertices that share neighbours, words or values lie close.

    Args:
        vertex_type: The type to embed, such as Author.
        dimensions: How many numbers a vector has.
        without, seed, network: As for `classify`.

    Returns:
        The columns `id`, `name` and `vector`, in the order of the ids. A vector has the length 1, so a dot
        product is a cosine. `numpy.stack(frame["vector"])` gives the matrix.

    Example:
        >>> import numpy
        >>> numpy.stack(hinflow.embed("Author", dimensions=3, network="papers.jsonl")["vector"]).shape
        (5, 3)

    Shell:
        hinflow embed --type Author --out authors.parquet
        hinflow embed --type Paper --dimensions 128 --out papers.npz
        hinflow embed --type Paper --write-back --out papers.npy
    """
    from hinflow.analyses.labels import embedding
    from hinflow.analyses.labels.known_labels import own_name
    from hinflow.analyses.labels.label_tables import Vectors
    from hinflow.analyses.labels.path_features import path_features

    graph = opened(network)
    kind = graph.schema.vertex_type(vertex_type).name
    features = path_features(graph, kind, [own_name(graph, kind, name) for name in _listed(without)])
    found = Vectors(graph.ids(kind), graph.names(kind), embedding.embed(features, dimensions, seed).vectors)
    if apart := int((~embedding.shares_any(features)).sum()):
        note(f"{apart:,} of the vertices share nothing with any other, so their vectors are 0.")
    return Answer(_reader(found, len(found.ids)), work=(kind, found))


def _prepared(
    graph: "Network", vertex_type: str, labels: Any, attribute: str | None, without: Without, seed: int
) -> tuple[str, "Labels", "Basis"]:
    from hinflow.analyses.labels.classifier import Basis
    from hinflow.analyses.labels.known_labels import known_labels
    from hinflow.analyses.labels.path_features import path_features

    kind = graph.schema.vertex_type(vertex_type).name
    known, hidden = known_labels(graph, kind, labels, attribute, _listed(without))
    return kind, known, Basis(path_features(graph, kind, hidden), seed)


def _reader(source: "Labelling | Vectors", rows: int) -> "pa.RecordBatchReader":
    import pyarrow as pa

    from hinflow.analyses.labels.label_tables import batches

    parts = (batch for own in batches(rows) for batch in source.table(own).to_batches())
    return pa.RecordBatchReader.from_batches(source.table(slice(0)).schema, parts)


def _listed(names: Without) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())
