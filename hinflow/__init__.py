"""hinflow: meta-paths, Datalog, similarity and rules on typed graphs.

Each name is imported on first use, so a question pays only for the libraries that answer it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hinflow import rules as rules
    from hinflow.datalog.api import derivation as derivation
    from hinflow.datalog.api import explain_query as explain_query
    from hinflow.datalog.api import influence as influence
    from hinflow.datalog.api import paths as paths
    from hinflow.datalog.api import query as query
    from hinflow.datalog.api import translate as translate
    from hinflow.errors import HinflowError as HinflowError
    from hinflow.errors import InputError as InputError
    from hinflow.errors import LimitError as LimitError
    from hinflow.network import Network as Network
    from hinflow.services.launch import RunResult as RunResult
    from hinflow.services.launch import run as run
    from hinflow.similarity.api import cluster as cluster
    from hinflow.similarity.api import estimate_similar as estimate_similar
    from hinflow.similarity.api import rank as rank
    from hinflow.similarity.api import similar as similar
    from hinflow.similarity.api import similarity_matrix as similarity_matrix
    from hinflow.similarity.api import why as why
    from hinflow.sources.generator import generate as generate
    from hinflow.sources.inspection import inspect as inspect
    from hinflow.sources.opening import open_network as open_network

__version__ = "0.1.0"

_MODULES = {
    "HinflowError": "hinflow.errors",
    "InputError": "hinflow.errors",
    "LimitError": "hinflow.errors",
    "Network": "hinflow.network",
    "open_network": "hinflow.sources.opening",
    "inspect": "hinflow.sources.inspection",
    "generate": "hinflow.sources.generator",
    "run": "hinflow.services.launch",
    "RunResult": "hinflow.services.launch",
    "similar": "hinflow.similarity.api",
    "similarity_matrix": "hinflow.similarity.api",
    "estimate_similar": "hinflow.similarity.api",
    "why": "hinflow.similarity.api",
    "rank": "hinflow.similarity.api",
    "cluster": "hinflow.similarity.api",
    "translate": "hinflow.datalog.api",
    "paths": "hinflow.datalog.api",
    "query": "hinflow.datalog.api",
    "explain_query": "hinflow.datalog.api",
    "derivation": "hinflow.datalog.api",
    "influence": "hinflow.datalog.api",
}
__all__ = [*_MODULES, "rules"]


def __getattr__(name: str) -> Any:
    if name == "rules":
        return import_module("hinflow.rules")
    if name not in _MODULES:
        raise AttributeError(f"module 'hinflow' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
