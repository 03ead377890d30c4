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
    "merges": "hinflow.sources.merges.list_merges",
    "open_network": "hinflow.sources.open_source",
    "reading_as": "hinflow.io.encoding",
    # Recommendations
    "evaluate_recommendations": "hinflow.recommender.api",
    "recommend": "hinflow.recommender.api",
    # Similarity
    "cluster": "hinflow.similarity.api",
    "estimate_similar": "hinflow.similarity.api",
    "rank": "hinflow.similarity.api",
    "similar": "hinflow.similarity.api",
    "similarity_matrix": "hinflow.similarity.api",
    "why": "hinflow.similarity.api",
    # Finding meta-paths
    "connect": "hinflow.connectivity.api",
    "discover": "hinflow.connectivity.api",
    "shuffle": "hinflow.connectivity.api",
    # Meta-paths and Datalog
    "derivation": "hinflow.datalog.api",
    "explain_query": "hinflow.datalog.api",
    "influence": "hinflow.datalog.api",
    "paths": "hinflow.datalog.api",
    "query": "hinflow.datalog.api",
    "translate": "hinflow.datalog.api",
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
    from hinflow.connectivity.api import connect as connect
    from hinflow.connectivity.api import discover as discover
    from hinflow.connectivity.api import shuffle as shuffle
    from hinflow.datalog.api import derivation as derivation
    from hinflow.datalog.api import explain_query as explain_query
    from hinflow.datalog.api import influence as influence
    from hinflow.datalog.api import paths as paths
    from hinflow.datalog.api import query as query
    from hinflow.datalog.api import translate as translate
    from hinflow.errors import GateError as GateError
    from hinflow.errors import HinflowError as HinflowError
    from hinflow.errors import InputError as InputError
    from hinflow.errors import LimitError as LimitError
    from hinflow.errors import ServiceError as ServiceError
    from hinflow.exporters.api import export as export
    from hinflow.io.encoding import reading_as as reading_as
    from hinflow.network import Network as Network
    from hinflow.recommender.api import evaluate_recommendations as evaluate_recommendations
    from hinflow.recommender.api import recommend as recommend
    from hinflow.services.graph_actions import history as history
    from hinflow.services.graph_actions import prune as prune
    from hinflow.services.graph_actions import restore as restore
    from hinflow.services.graph_actions import undo as undo
    from hinflow.services.graph_actions import withdraw as withdraw
    from hinflow.services.launch import RunResult as RunResult
    from hinflow.services.launch import run as run
    from hinflow.similarity.api import cluster as cluster
    from hinflow.similarity.api import estimate_similar as estimate_similar
    from hinflow.similarity.api import rank as rank
    from hinflow.similarity.api import similar as similar
    from hinflow.similarity.api import similarity_matrix as similarity_matrix
    from hinflow.similarity.api import why as why
    from hinflow.sources.aminer.generator import generate as generate
    from hinflow.sources.inspection import inspect as inspect
    from hinflow.sources.merges.list_merges import merges as merges
    from hinflow.sources.open_source import open_network as open_network
else:
    # Hidden from type checkers, which would take any misspelt name for one that `__getattr__` supplies.
    __all__ = [*_PUBLIC]

    def __getattr__(name: str) -> Any:
        if name not in _PUBLIC:
            raise AttributeError(f"module 'hinflow' has no attribute {name!r}")
        module = import_module(_PUBLIC[name])
        return module if module.__name__ == f"hinflow.{name}" else getattr(module, name)

    def __dir__() -> list[str]:
        return __all__
