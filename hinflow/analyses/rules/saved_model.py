"""What the rule stage leaves for the next run. If it is lost, the rules are mined again."""

import io
from zipfile import BadZipFile

import numpy as np

from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.kernels.apply_rules import Theory
from hinflow.analyses.rules.prediction.fact_scores import Trial, weights_in
from hinflow.analyses.rules.prediction.single_values import single_steps
from hinflow.base.io.location import Location
from hinflow.errors import InputError

_FILE = "model-2.npz"
_OF_TRIAL = ("facts", "inputs", "confidence", "is_right", "hidden")


def save_model(out: Location, trial: Trial | None, facts: FactIndex, theory: Theory) -> None:
    arrays = {"kinds": _kinds_of_predicates(facts)}
    if trial:
        arrays |= {name: getattr(trial, name) for name in _OF_TRIAL}
        arrays["weights"] = weights_in(trial.theory, theory)
    np.savez(content := io.BytesIO(), allow_pickle=False, **arrays)
    (out / _FILE).write_bytes(content.getvalue())


def load_trial(folder: Location, facts: FactIndex, theory: Theory) -> Trial | None:
    """None if there was no trial. `theory` has the rules as they were saved.

    Raises InputError if the file is lost, or a predicate has become single-valued or reflexive, or ceased to.
    """
    try:
        with np.load(io.BytesIO((folder / _FILE).read_bytes())) as file:
            arrays = dict(file)
    except (OSError, ValueError, EOFError, BadZipFile) as error:
        raise InputError(f"{folder / _FILE}: cannot be read.") from error
    if not np.array_equal(arrays["kinds"], _kinds_of_predicates(facts)):
        raise InputError(f"{folder / _FILE}: it is for other kinds of predicates.")
    if "weights" not in arrays:
        return None
    tried = theory._replace(weights=arrays["weights"])
    return Trial(**{name: arrays[name] for name in _OF_TRIAL}, theory=tried)


def _kinds_of_predicates(facts: FactIndex) -> np.ndarray:
    return np.concatenate([single_steps(facts), facts.reflexive])
