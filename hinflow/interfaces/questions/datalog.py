"""The instances of a meta-path, the facts of a Datalog program, and a paper's influence."""

import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from hinflow.analyses.datalog.settings import (
    MAX_FACTS,
    MAX_ROUNDS,
    Engine,
    Influenced,
    InfluenceOrder,
    Positive,
)
from hinflow.interfaces.questions.arguments import AnyNetwork, Count, Key, OptionalKey, Takes
from hinflow.interfaces.questions.declaration import Answer, Form, Heading, Switch, Value, opened, question

if TYPE_CHECKING:
    from hinflow.analyses.datalog.language.source import Source
    from hinflow.analyses.datalog.provenance import Derivation
    from hinflow.analyses.metapath.translation import Translation
    from hinflow.graph.network import Network


def _names_file(program: object) -> bool:
    return isinstance(program, str) and bool(re.fullmatch(r".{1,1000}\.(dl|datalog|txt)", program))


Program = Annotated[
    str | os.PathLike[str], Takes(json=str, shell=Path, names_file=_names_file, metavar="FILE")
]
AnyEngine = Annotated[Engine, Takes(service=Literal["auto", "kernel"])]
_FORM_LIMIT = {"limit": 1_000}


@question(Heading.PATHS, positional=("path",), form=None)
def translate(path: str, *, network: AnyNetwork = None) -> Value["Translation"]:
    """Translate a meta-path to a Datalog program, which `query` runs.

    Args:
        path: A meta-path such as APVPA, A->P->V or (P->P)+.
        network: Whatever `open_network` takes. By default the published snapshot or, if there is none, the
            bibliographic schema.

    Returns:
        The `program`, its `output` predicate with its `columns` and `types`, and the GraphFrames
        `motifs` of its base relations.

    Example:
        >>> print(hinflow.translate("APV").program.splitlines()[-1])
        APV(a0, p1, v2) :- AP(a0, p1), PV(p1, v2).

    Shell:
        hinflow translate APVPA
        hinflow translate '(P->P)+' --out closure.dl
    """
    from hinflow.analyses.metapath.notation import parse_pattern
    from hinflow.analyses.metapath.translation import translate_pattern
    from hinflow.base.state.home import Home
    from hinflow.graph.network.declarations import bibliographic_schema

    home = Home.of()
    known = network is not None or home.main.published().snapshot or home.sample.published().snapshot
    schema = opened(network, path).schema if known else bibliographic_schema()
    made = translate_pattern(parse_pattern(path, schema), schema)
    return Value(value=made, json=made, shown=made.program.rstrip("\n"))


@question(Heading.PATHS, positional=("path",), form=Form("A meta-path", prefixed=False, defaults=_FORM_LIMIT))
def paths(
    path: str,
    *,
    source: OptionalKey = None,
    target: OptionalKey = None,
    limit: Count | None = None,
    engine: AnyEngine = "auto",
    network: AnyNetwork = None,
) -> Iterator[Answer]:
    """List the instances of a meta-path.

    Args:
        path: As for `translate`.
        source: Only the instances that start at this id or name.
        target: Only the instances that end at this id or name.
        limit: The most rows to list. All are counted.
        engine: auto and kernel run in this process, spark on Spark, and motif there by joins alone. The
            answers are equal.
        network: Whatever `open_network` takes. By default, the published snapshot.

    Returns:
        A column of ids for each position, then a column of names for each. `attrs["count"]` is the number of
        instances before `limit`.

    Example:
        >>> found = hinflow.paths("APA", source="Ada Reed", target="Ben Cole", network="papers.jsonl")
        >>> found["p1_name"].tolist()
        ['Typed Walks']

    Shell:
        hinflow paths APA --source "Jiawei Han" --limit 20
        hinflow paths 'AP[year>=2010]V' --count
        hinflow paths '(P->P)^2' --out chains.parquet
    """
    from hinflow.analyses.datalog.list_instances import between, listing

    graph, ends = opened(network, path), (None if end is None else str(end) for end in (source, target))
    with listing(graph, between(graph, path, *ends), engine) as listed:
        yield Answer(partial(listed.reader, limit), total=listed.count, work=listed)


@question(
    Heading.LOGIC,
    positional=("program",),
    form=Form(
        "A Datalog program",
        prefixed=False,
        defaults=_FORM_LIMIT,
        without=("max_facts",),
        multiline=("program",),
    ),
    rows_as_lists=True,
)
def query(
    program: Program,
    output: str | None = None,
    *,
    limit: Count | None = None,
    engine: AnyEngine = "auto",
    max_rounds: Positive = MAX_ROUNDS,
    max_facts: Positive = MAX_FACTS,
    network: AnyNetwork = None,
) -> Iterator[Answer]:
    """Evaluate a Datalog program over the network.

    Args:
        program: Its rules and facts. The shell takes a file, or - for the standard input. Python takes the
            text, a `Path`, or the name of a file that ends in .dl, .datalog or .txt.
        output: The predicate to list. By default, the head of the last rule.
        max_rounds: Stop a recursion that computes new numbers after this many rounds.
        max_facts: The most facts to hold or list for a predicate.
        limit, engine, network: As for `paths`.

    Returns:
        The facts of `output`, in JSON each as a list. `attrs["count"]` is their number before `limit`.

    Example:
        >>> cited = hinflow.query("Cited(p, count(q)) :- Cite(q, p).", limit=2, network="papers.jsonl")
        >>> cited.values.tolist()
        [['p1', 2], ['p2', 1]]

    Shell:
        hinflow query closure.dl --count
        hinflow query closure.dl --explain
        hinflow query influence.dl --output Path --out paths.parquet
        echo 'Cited(p, count(q)) :- Cite(q, p).' | hinflow query - --limit 10
    """
    from hinflow.analyses.datalog.engines.evaluation import Limits
    from hinflow.analyses.datalog.facts import evaluated
    from hinflow.analyses.datalog.language.check import check_program

    checked = check_program(*_with_network(program, network), output)
    with evaluated(*checked, engine, Limits(max_rounds, max_facts)) as facts:
        yield Answer(partial(facts.reader, limit), total=facts.count, work=facts)


@question(Heading.LOGIC, switch=Switch("query", "--explain"), form=None)
def explain_query(
    program: Program, output: str | None = None, *, engine: Engine = "auto", network: AnyNetwork = None
) -> Value[str]:
    """Show how a program would be evaluated, without evaluating it.

    Args:
        program, output, engine, network: As for `query`.

    Returns:
        The plan as text: strata, motifs, estimates, and what is held after each step.

    Example:
        >>> print(hinflow.explain_query("citing.dl", network="papers.jsonl").splitlines()[0])
        Engine: kernel (in this process: compiled searches and joins)
    """
    from hinflow.analyses.datalog.language.check import check_program
    from hinflow.analyses.datalog.planning.explain import explain

    plan = explain(*check_program(*_with_network(program, network), output), engine)
    return Value(value=plan, json={"plan": plan}, shown=plan)


@question(Heading.LOGIC, switch=Switch("query", "--why", ("count",)), flags={"fact": "--why"}, form=None)
def derivation(
    program: Program,
    fact: str,
    *,
    max_rounds: Positive = MAX_ROUNDS,
    max_facts: Positive = MAX_FACTS,
    network: AnyNetwork = None,
) -> Value["Derivation"]:
    """Show why a program derives a fact.

    Args:
        program, max_rounds, max_facts, network: As for `query`.
        fact: A fact of which to show one derivation, such as Path("p6", "p1").

    Returns:
        One derivation. Print it, or read its `steps`.

    Example:
        >>> print(hinflow.derivation("citing.dl", 'Path("p6", "p1")', network="papers.jsonl"))
        Path("p6", "p1")  % line 3: Path(x, y) :- Cite(x, z), Path(z, y).
          Cite("p6", "p5")  % in the network
          Path("p5", "p1")  % line 2: Path(x, y) :- Cite(x, y).
            Cite("p5", "p1")  % in the network
    """
    from hinflow.analyses.datalog.engines.evaluation import Limits
    from hinflow.analyses.datalog.provenance import derive

    source, graph = _with_network(program, network)
    found = derive(source, fact, graph, Limits(max_rounds, max_facts))
    return Value(value=found, json=found.steps, shown=str(found))


@question(
    Heading.PATHS,
    columns="influence",
    positional=("paper",),
    form=Form("A paper's influence", prefixed=False),
)
def influence(
    paper: Key, of: Influenced = "papers", *, order: InfluenceOrder = "distance", network: AnyNetwork = None
) -> Answer:
    """List what a paper draws on, and what draws on it, along chains of citations.

    Args:
        paper: Its id or title.
        of: What to list.
        order: Within each direction, the nearest first, or those that most walks along citations reach.
        network: As for `paths`.

    Returns:
        The columns `direction`, `type`, `id`, `name`, `distance` and `strength`, one shortest chain as
        `path` and `path_titles`, and `weight`, the share of random walks along citations that end there.

    Example:
        >>> chains = hinflow.influence("Mining Peers", network="papers.jsonl")
        >>> chains[chains.distance == 1][["direction", "name"]].values.tolist()
        [['draws_on', 'Counting Paths'], ['drawn_on_by', 'Mining Rules']]

    Shell:
        hinflow influence "Mining Frequent Patterns without Candidate Generation."
        hinflow influence 9905111 --of authors --order weight --out authors.csv
    """
    from hinflow.analyses.datalog.citation_influence import chosen_paper, influence_of

    graph = opened(network)
    return Answer(influence_of(graph, chosen_paper(graph, str(paper)), [of], order))


def _with_network(program: Program, network: AnyNetwork) -> tuple["Source", "Network"]:
    """The network gains keywords or topics if the program reads them, and does not define them itself."""
    from hinflow.analyses.datalog.language.parser import parse
    from hinflow.analyses.datalog.language.source import Source
    from hinflow.analyses.datalog.language.syntax import Rule

    is_text = isinstance(program, str) and not _names_file(program)
    source = Source.of(str(program)) if is_text else Source.read(Path(program))
    rules = [rule for rule in parse(source) if isinstance(rule, Rule)]
    read = {atom.predicate for rule in rules for atom in rule.atoms} - {rule.head.predicate for rule in rules}
    return source, opened(network, *sorted(read))
