"""The meta-paths that join two vertices, and those that explain example pairs."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
from msgspec import Meta

from hinflow.base.runtime.notes import note
from hinflow.interfaces.questions.arguments import AnyNetwork, Count, Key, Takes
from hinflow.interfaces.questions.declaration import Answer, Form, Heading, opened, question, reused

if TYPE_CHECKING:
    from pandas import DataFrame

Pairs = Annotated[
    "str | os.PathLike[str] | Iterable[Sequence[Any]] | DataFrame",
    Takes(json=list[str | list[str | int | bool]], shell=Path, metavar="FILE"),
]
Between = Annotated[Sequence[str] | None, Takes(json=None, shell=tuple[str, str] | None, metavar="TYPE TYPE")]


@question(
    Heading.PATHS,
    columns="connections",
    positional=("source", "target"),
    form=Form("How two vertices are connected", defaults={"shuffles": 20}),
)
def connect(
    source: Key,
    target: Key,
    *,
    max_length: int = 4,
    top: Count = 0,
    instances: Annotated[int, Meta(ge=0, le=1_000)] = 3,
    damping: float = 0.4,
    shuffles: Annotated[Count, Takes(service=None)] = 0,
    seed: Count = 0,
    source_type: str | None = None,
    target_type: str | None = None,
    network: AnyNetwork = None,
) -> Answer:
    """List the meta-paths that join two vertices, the most surprising first.

    Args:
        source, target: An id or a name, of any type.
        max_length: The most links in a meta-path.
        top: The most meta-paths to list. 0 lists all.
        instances: How many of each meta-path's heaviest instances to name.
        damping: How strongly degrees weaken a link in the DWPC, from 0 to 1.
        shuffles: Above 0, first make and store the null distributions that these meta-paths lack.
        seed: The same seed gives the same p-values.
        source_type, target_type: Needed only where vertices of several types bear the id or name.
        network: Whatever `open_network` takes. By default, the published snapshot.

    Returns:
        The columns `path`, `count`, `dwpc`, `p`, `adjusted_p`, `least_p`, `in_words` and `instances`. The
        p-values are missing until the network is shuffled. The notes say what was left out.

    Example:
        >>> found = hinflow.connect("Ada Reed", "Cleo Marsh", network="papers.jsonl")
        >>> int(found.set_index("path")["count"]["APVPA"])
        2

    Shell:
        hinflow connect "Jiawei Han" "Philip S. Yu"
        hinflow connect Bupropion "nicotine dependence" --network hetionet/network.yaml --shuffles 20
    """
    from hinflow.analyses.connectivity.connections import ConnectedPair, Pair
    from hinflow.base.text.tex import plain_text

    graph = opened(network)
    named = Pair.named(graph, (str(source), str(target)), (source_type, target_type), max_length, damping)
    pair = replace(named, links=reused(graph, "damped links", damping, lambda: named.links))
    rows, notes = pair.connections(instances, shuffles, seed)
    note(*notes)

    def describe(_: object) -> tuple[str, object]:
        one, other = (plain_text(graph.names(kind)[at].as_py()) for kind, at in (pair.source, pair.target))
        return f"From {one} to {other}", ConnectedPair(pair.source[1], pair.target[1], pair.links.damping)

    return Answer(rows[: top or None], work=pair, describe=describe)


@question(Heading.PATHS, columns="null_pools", form=None, served=False)
def shuffle(
    *,
    between: Between = None,
    shuffles: int = 20,
    seed: Count = 0,
    max_length: int = 4,
    damping: float = 0.4,
    network: AnyNetwork = None,
) -> Answer:
    """Shuffle the links, and keep the null distributions that give `connect` its p-values.

    Args:
        between: Two vertex types, whose meta-paths then get all the work. By default, every two types.
        shuffles: How many shuffled networks to pool.
        seed, max_length, damping, network: As for `connect`.

    Returns:
        A row for each meta-path and its reverse: `path`, the `pairs` pooled, and the
        `least_p` of its largest pool and the `least_p_at_worst` of its smallest.

    Example:
        >>> pools = hinflow.shuffle(between=["Author", "Venue"], max_length=2, network="papers.jsonl")
        >>> pools["path"].tolist()
        ['VPA']

    Shell:
        hinflow shuffle
        hinflow shuffle --between Author Author --shuffles 100
    """
    from hinflow.analyses.connectivity.shuffle_network import shuffle_network

    rows, notes = shuffle_network(opened(network), between, shuffles, seed, max_length, damping)
    note(*notes)
    return Answer(rows)


@question(Heading.PATHS, columns="discovered_paths", form=Form("The meta-paths behind example pairs"))
def discover(
    pairs: Pairs,
    *,
    max_length: int = 4,
    damping: float = 0.4,
    seed: Count = 0,
    save: Annotated[
        str | os.PathLike[str] | None, Takes(json=None, shell=Path | None, metavar="FILE")
    ] = None,
    source_type: str | None = None,
    target_type: str | None = None,
    network: AnyNetwork = None,
) -> Answer:
    """Find the weighted meta-paths that explain some example pairs.

    Args:
        pairs: Rows of a source, a target, and perhaps 1 for an example or 0 for a counter-example. In a line
            of text they are parted by commas or tabs. Python takes a list, a DataFrame or a file.
        seed: The same seed gives the same counter-examples, folds and weights.
        save: A YAML or JSON file to which to write the mix, which `similar` takes as its `path`.
        max_length, damping, source_type, target_type, network: As for `connect`.

    Returns:
        The columns `path`, `weight`, `importance`, `auroc`, `examples_joined` and `in_words`. `attrs["mix"]`
        has the weights by path, and `attrs["auroc"]` the held-out AUROC of the `mix`, of `paths_and_degrees`
        and of `degrees`. JSON is an object with `auroc`, and the rows as `paths`.

    Example:
        >>> pairs = [("Ada Reed", "Ben Cole"), ("Ben Cole", "Cleo Marsh"), ("Dev Rao", "Eva Lind")]
        >>> found = hinflow.discover(pairs, max_length=2, network="papers.jsonl")
        >>> sorted(found.attrs["auroc"])
        ['degrees', 'mix', 'paths_and_degrees']

    Shell:
        hinflow discover --pairs colleagues.csv --save colleagues.yaml
    """
    from hinflow.analyses.connectivity import example_pairs
    from hinflow.analyses.connectivity.discover_paths import discover_paths, save_mix
    from hinflow.analyses.metapath.mix_file import check_mix_name

    if save is not None:
        check_mix_name(save)
    if isinstance(pairs, str | os.PathLike):
        lines = example_pairs.lines_of_file(pairs)
    elif hasattr(pairs, "itertuples"):
        lines = example_pairs.lines_of_values(pairs.itertuples(index=False), list(pairs))
    elif (listed := list(pairs)) and all(isinstance(row, str) for row in listed):
        lines = example_pairs.lines_of_text("\n".join(map(str, listed)), "pairs")
    else:
        lines = example_pairs.lines_of_values(listed)
    graph = opened(network)
    examples = example_pairs.examples_of(graph, lines, (source_type, target_type))
    found = discover_paths(graph, examples, max_length, damping, seed)
    note(*found.notes)
    if save is not None:
        save_mix(found, save)
    return Answer(
        found.rows,
        attrs={"mix": found.mix.paths if found.mix else {}, "auroc": msgspec.structs.asdict(found.held_out)},
        json={"auroc": found.held_out, "paths": found.rows, "notes": found.notes},
    )
