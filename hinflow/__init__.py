"""hinflow: meta-paths, Datalog, similarity and rules on typed graphs.

`_PUBLIC` is the public API. Each name is imported on first use, so a question pays only for the libraries
that answer it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

_PUBLIC = {
    # Sources and the pipeline
    "Network": "hinflow.network",
    "RunResult": "hinflow.services.launch",
    "run": "hinflow.services.launch",
    "history": "hinflow.services.graph_actions",
    "undo": "hinflow.services.graph_actions",
    "withdraw": "hinflow.services.graph_actions",
    "prune": "hinflow.services.graph_actions",
    "restore": "hinflow.services.graph_actions",
    "generate": "hinflow.sources.aminer.generator",
    "inspect": "hinflow.sources.inspection",
    "export": "hinflow.exporters.api",
    "merges": "hinflow.questions.merges",
    "open_network": "hinflow.sources.open_source",
    "reading_as": "hinflow.io.encoding",
    # Recommendations
    "evaluate_recommendations": "hinflow.questions.recommendations",
    "recommend": "hinflow.questions.recommendations",
    # Similarity
    "cluster": "hinflow.questions.similarity",
    "estimate_similar": "hinflow.questions.similarity",
    "rank": "hinflow.questions.similarity",
    "similar": "hinflow.questions.similarity",
    "similarity_matrix": "hinflow.questions.similarity",
    "why": "hinflow.questions.similarity",
    # Finding meta-paths
    "connect": "hinflow.questions.connections",
    "discover": "hinflow.questions.connections",
    "shuffle": "hinflow.questions.connections",
    # Meta-paths and Datalog
    "derivation": "hinflow.questions.datalog",
    "explain_query": "hinflow.questions.datalog",
    "influence": "hinflow.questions.datalog",
    "paths": "hinflow.questions.datalog",
    "query": "hinflow.questions.datalog",
    "translate": "hinflow.questions.datalog",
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
    from hinflow.errors import GateError as GateError
    from hinflow.errors import HinflowError as HinflowError
    from hinflow.errors import InputError as InputError
    from hinflow.errors import LimitError as LimitError
    from hinflow.errors import ServiceError as ServiceError
    from hinflow.exporters.api import export as export
    from hinflow.io.encoding import reading_as as reading_as
    from hinflow.network import Network as Network
    from hinflow.questions.connections import connect as connect
    from hinflow.questions.connections import discover as discover
    from hinflow.questions.connections import shuffle as shuffle
    from hinflow.questions.datalog import derivation as derivation
    from hinflow.questions.datalog import explain_query as explain_query
    from hinflow.questions.datalog import influence as influence
    from hinflow.questions.datalog import paths as paths
    from hinflow.questions.datalog import query as query
    from hinflow.questions.datalog import translate as translate
    from hinflow.questions.merges import merges as merges
    from hinflow.questions.recommendations import evaluate_recommendations as evaluate_recommendations
    from hinflow.questions.recommendations import recommend as recommend
    from hinflow.questions.similarity import cluster as cluster
    from hinflow.questions.similarity import estimate_similar as estimate_similar
    from hinflow.questions.similarity import rank as rank
    from hinflow.questions.similarity import similar as similar
    from hinflow.questions.similarity import similarity_matrix as similarity_matrix
    from hinflow.questions.similarity import why as why
    from hinflow.services.graph_actions import history as history
    from hinflow.services.graph_actions import prune as prune
    from hinflow.services.graph_actions import restore as restore
    from hinflow.services.graph_actions import undo as undo
    from hinflow.services.graph_actions import withdraw as withdraw
    from hinflow.services.launch import RunResult as RunResult
    from hinflow.services.launch import run as run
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
                found := import_module("hinflow.questions").declared_questions().get(name)
            ):
                return found.function.__globals__[name]
            raise AttributeError(f"module 'hinflow' has no attribute {name!r}")
        module = import_module(_PUBLIC[name])
        return module if module.__name__ == f"hinflow.{name}" else getattr(module, name)

    def __dir__() -> list[str]:
        return __all__
