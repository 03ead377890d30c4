"""A trained recommender as one JSON file, which holds its own task and so outlives a change of presets."""

import msgspec

from hinflow.analyses.learning.trees import Trees
from hinflow.analyses.recommender.figures import Evaluation
from hinflow.analyses.recommender.tasks import Task
from hinflow.base.io.location import Location
from hinflow.errors import InputError
from hinflow.graph.network.schema import folder_name
from hinflow.graph.network.versions import decode_versioned

FORMAT_VERSION = 1
"""A change to the features that a task gives needs a new one, since trees know them only by number."""


class Model(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    network: str
    """The digest of the snapshot that it serves."""
    task: Task
    method: str
    """`model`, or the baseline that is served in its place."""
    note: str = ""
    """Why it is a baseline."""
    lost: bool = False
    """Whether a learned model was tested, and lost."""
    test: Evaluation | None = None
    trees: Trees | None = None
    until: int | None = None
    """The last period that it was fitted to."""
    is_retrained: bool = False
    """Whether the user asked for it, and so it answers in place of the published one."""


def model_file(folder: Location, task: str) -> Location:
    return folder / f"{folder_name(task)}.model.json"


def read_model(file: Location) -> Model:
    try:
        return decode_versioned(file.read_bytes(), Model, FORMAT_VERSION, f"{file}: model")
    except msgspec.DecodeError as error:
        raise InputError(f"{file}: damaged model: {error}. Train it again with --retrain.") from error


def write_model(folder: Location, model: Model) -> None:
    model_file(folder, model.task.name).write_bytes(msgspec.json.encode(model))
