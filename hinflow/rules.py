"""Horn rules on a knowledge graph: `mine`, `cycles`, `score`, `infer`, `predict` and `evaluate`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hinflow.interfaces.questions.rules import cycles, evaluate, infer, mine, predict, score

__all__ = ["cycles", "evaluate", "infer", "mine", "predict", "score"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'hinflow.rules' has no attribute {name!r}")
    return getattr(import_module("hinflow.interfaces.questions.rules"), name)


def __dir__() -> list[str]:
    return __all__
