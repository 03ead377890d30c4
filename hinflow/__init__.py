"""hinflow: meta-paths, Datalog, similarity and rules on typed graphs.

`_PUBLIC` is the public API. Each name is imported on first use, so a question pays only for the libraries
that answer it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

_PUBLIC = {
    # Sources and the pipeline
    "Network": "hinflow.graph.network",
    "RunResult": "hinflow.pipeline.services.launch",
    "run": "hinflow.pipeline.services.launch",
    "history": "hinflow.pipeline.services.graph_actions",
    "undo": "hinflow.pipeline.services.graph_actions",
    "withdraw": "hinflow.pipeline.services.graph_actions",
    "prune": "hinflow.pipeline.services.graph_actions",
    "restore": "hinflow.pipeline.services.graph_actions",
    "generate": "hinflow.sources.aminer.generator",
    "inspect": "hinflow.sources.inspection",
    "export": "hinflow.interfaces.exporters.api",
    "authorships": "hinflow.interfaces.questions.authorships",
    "merges": "hinflow.interfaces.questions.merges",
    "doubtful_merges": "hinflow.interfaces.questions.merges",
    "open_network": "hinflow.sources.open_source",
    "reading_as": "hinflow.base.io.encoding",
    # The map of a field
    "bursts": "hinflow.interfaces.questions.field",
    "landmarks": "hinflow.interfaces.questions.field",
    "mainpath": "hinflow.interfaces.questions.field",
    "map": "hinflow.interfaces.questions.field",
    "missed": "hinflow.interfaces.questions.field",
    "rising": "hinflow.interfaces.questions.field",
    # Recommendations
    "evaluate_recommendations": "hinflow.interfaces.questions.recommendations",
    "recommend": "hinflow.interfaces.questions.recommendations",
    "assign": "hinflow.interfaces.questions.reviewers",
    "conflicts": "hinflow.interfaces.questions.reviewers",
    # Similarity
    "cluster": "hinflow.interfaces.questions.similarity",
    "estimate_similar": "hinflow.interfaces.questions.similarity",
    "rank": "hinflow.interfaces.questions.similarity",
    "similar": "hinflow.interfaces.questions.similarity",
    "similarity_matrix": "hinflow.interfaces.questions.similarity",
    "why": "hinflow.interfaces.questions.similarity",
    # Labels and vectors
    "classify": "hinflow.interfaces.questions.labels",
    "embed": "hinflow.interfaces.questions.labels",
    "evaluate_labels": "hinflow.interfaces.questions.labels",
    "suspect_labels": "hinflow.interfaces.questions.labels",
    # Finding meta-paths
    "connect": "hinflow.interfaces.questions.connections",
    "discover": "hinflow.interfaces.questions.connections",
    "shuffle": "hinflow.interfaces.questions.connections",
    # Meta-paths and Datalog
    "derivation": "hinflow.interfaces.questions.datalog",
    "explain_query": "hinflow.interfaces.questions.datalog",
    "influence": "hinflow.interfaces.questions.datalog",
    "paths": "hinflow.interfaces.questions.datalog",
    "query": "hinflow.interfaces.questions.datalog",
    "translate": "hinflow.interfaces.questions.datalog",
    # Rules: a module, which lists its own functions
    "rules": "hinflow.rules",
    # Errors
    "GateError": "hinflow.errors",
    "HinflowError": "hinflow.errors",
    "InputError": "hinflow.errors",
    "LimitError": "hinflow.errors",
    "ServiceError": "hinflow.errors",
}

# Type checkers cannot follow a lazy import, so they get the same names. A test keeps the two alike.
if TYPE_CHECKING:
    from hinflow import rules as rules
    from hinflow.base.io.encoding import reading_as as reading_as
    from hinflow.errors import GateError as GateError
    from hinflow.errors import HinflowError as HinflowError
    from hinflow.errors import InputError as InputError
    from hinflow.errors import LimitError as LimitError
    from hinflow.errors import ServiceError as ServiceError
    from hinflow.graph.network import Network as Network
    from hinflow.interfaces.exporters.api import export as export
    from hinflow.interfaces.questions.authorships import authorships as authorships
    from hinflow.interfaces.questions.connections import connect as connect
    from hinflow.interfaces.questions.connections import discover as discover
    from hinflow.interfaces.questions.connections import shuffle as shuffle
    from hinflow.interfaces.questions.datalog import derivation as derivation
    from hinflow.interfaces.questions.datalog import explain_query as explain_query
    from hinflow.interfaces.questions.datalog import influence as influence
    from hinflow.interfaces.questions.datalog import paths as paths
    from hinflow.interfaces.questions.datalog import query as query
    from hinflow.interfaces.questions.datalog import translate as translate
    from hinflow.interfaces.questions.field import bursts as bursts
    from hinflow.interfaces.questions.field import landmarks as landmarks
    from hinflow.interfaces.questions.field import mainpath as mainpath
    from hinflow.interfaces.questions.field import map as map  # noqa: A004
    from hinflow.interfaces.questions.field import missed as missed
    from hinflow.interfaces.questions.field import rising as rising
    from hinflow.interfaces.questions.labels import classify as classify
    from hinflow.interfaces.questions.labels import embed as embed
    from hinflow.interfaces.questions.labels import evaluate_labels as evaluate_labels
    from hinflow.interfaces.questions.labels import suspect_labels as suspect_labels
    from hinflow.interfaces.questions.merges import doubtful_merges as doubtful_merges
    from hinflow.interfaces.questions.merges import merges as merges
    from hinflow.interfaces.questions.recommendations import (
        evaluate_recommendations as evaluate_recommendations,
    )
    from hinflow.interfaces.questions.recommendations import recommend as recommend
    from hinflow.interfaces.questions.reviewers import assign as assign
    from hinflow.interfaces.questions.reviewers import conflicts as conflicts
    from hinflow.interfaces.questions.similarity import cluster as cluster
    from hinflow.interfaces.questions.similarity import estimate_similar as estimate_similar
    from hinflow.interfaces.questions.similarity import rank as rank
    from hinflow.interfaces.questions.similarity import similar as similar
    from hinflow.interfaces.questions.similarity import similarity_matrix as similarity_matrix
    from hinflow.interfaces.questions.similarity import why as why
    from hinflow.pipeline.services.graph_actions import history as history
    from hinflow.pipeline.services.graph_actions import prune as prune
    from hinflow.pipeline.services.graph_actions import restore as restore
    from hinflow.pipeline.services.graph_actions import undo as undo
    from hinflow.pipeline.services.graph_actions import withdraw as withdraw
    from hinflow.pipeline.services.launch import RunResult as RunResult
    from hinflow.pipeline.services.launch import run as run
    from hinflow.sources.aminer.generator import generate as generate
    from hinflow.sources.inspection import inspect as inspect
    from hinflow.sources.open_source import open_network as open_network
else:
    # Hidden from type checkers, which would take any misspelt name for one that `__getattr__` supplies.
    __all__ = [*_PUBLIC]

    def __getattr__(name: str) -> Any:
        if name not in _PUBLIC:
            # A question answers to its name as soon as it is declared.
            if name[0] != "_" and (
                found := import_module("hinflow.interfaces.questions").declared_questions().get(name)
            ):
                return found.function.__globals__[name]
            raise AttributeError(f"module 'hinflow' has no attribute {name!r}")
        module = import_module(_PUBLIC[name])
        return module if module.__name__ == f"hinflow.{name}" else getattr(module, name)

    def __dir__() -> list[str]:
        return __all__
