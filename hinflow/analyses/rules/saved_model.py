"""What the rule stage leaves for the next run. If it is lost, the rules are mined again."""

import io
from dataclasses import dataclass
from zipfile import BadZipFile

import numpy as np

from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.kernels.apply_rules import Theory
from hinflow.analyses.rules.prediction.fact_reserve import Reserve
from hinflow.analyses.rules.prediction.fact_scores import Trial, weights_in
from hinflow.analyses.rules.prediction.single_values import single_steps
from hinflow.base.io.location import Location

_FILE = "model-2.npz"
_OF_TRIAL = ("facts", "inputs", "confidence", "is_right", "hidden")


@dataclass(frozen=True)
class SavedModel:
    trial: Trial | None
    reserves: list[Reserve]
    """Of the new facts and then, if there is a trial, of the conflicts."""


def save_model(out: Location, model: SavedModel, facts: FactIndex, theory: Theory) -> None:
    arrays = {"kinds": _kinds_of_predicates(facts)}
    for number, reserve in enumerate(model.reserves):
        arrays |= {f"{name}_{number}": array for name, array in reserve._asdict().items()}
    if trial := model.trial:
        arrays |= {name: getattr(trial, name) for name in _OF_TRIAL}
        arrays["weights"] = weights_in(trial.theory, theory)
    np.savez(content := io.BytesIO(), allow_pickle=False, **arrays)
    (out / _FILE).write_bytes(content.getvalue())


def load_model(folder: Location, facts: FactIndex, theory: Theory) -> SavedModel | None:
    """None too if a predicate has become single-valued or reflexive, or has ceased to be."""
    try:
        with np.load(io.BytesIO((folder / _FILE).read_bytes())) as file:
            arrays = dict(file)
    except (OSError, ValueError, EOFError, BadZipFile):
        return None
    if not np.array_equal(arrays["kinds"], _kinds_of_predicates(facts)):
        return None
    trial = None
    if "weights" in arrays:
        tried = theory._replace(weights=arrays["weights"])
        trial = Trial(**{name: arrays[name] for name in _OF_TRIAL}, theory=tried)
    return SavedModel(
        trial, [Reserve(arrays[f"rows_{n}"], arrays[f"cut_off_{n}"]) for n in range(1 + bool(trial))]
    )


def _kinds_of_predicates(facts: FactIndex) -> np.ndarray:
    return np.concatenate([single_steps(facts), facts.reflexive])
