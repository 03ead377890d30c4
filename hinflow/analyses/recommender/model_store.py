"""Where a home keeps the models and the index of each network that it was asked about."""

import logging
import math
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from msgspec.structs import replace

from hinflow.analyses.recommender.figures import MIX
from hinflow.analyses.recommender.history.array_store import index_entry
from hinflow.analyses.recommender.history.timeline import Timeline
from hinflow.analyses.recommender.stored_model import Model, model_file, read_model, write_model
from hinflow.analyses.recommender.summary import FOLDER
from hinflow.analyses.recommender.tasks import Task
from hinflow.base.io.location import Location
from hinflow.base.runtime import progress
from hinflow.base.runtime.notes import note
from hinflow.base.state.home import Home
from hinflow.graph.network import Network
from hinflow.graph.network.cache import Cache

_log = logging.getLogger(__name__)
_NETWORKS_WITH_MODELS = 50
_INDEX_LAYOUT = 3
"""Raise it when the arrays of a `PastNetwork` change."""


def load_or_train(
    network: Network, name: str, task: Callable[[], Task], home: Home, retrain: bool = False
) -> tuple[Model, Timeline | None]:
    """The published model of this network, else the home's, else a new one with what it has read.

    The published one comes first so that an answer equals the published list, unless the user retrained.
    """
    digest = network.manifest.digest
    # A model is small and slow to train, so neither age nor a new version evicts it.
    cache = Cache(home.root / "models", idle_days=math.inf, most_entries=_NETWORKS_WITH_MODELS)
    own = Location.of(cache.entry(digest[:16]))
    published = (graph.published().results for graph in (home.main, home.sample))
    folders = [*(Location.of(results) / FOLDER for results in published if results), own]
    files = () if retrain else (model_file(folder, name) for folder in folders)
    stored = [model for file in files if file.exists() and (model := read_model(file)).network == digest]
    if stored:
        return max(stored, key=lambda model: model.is_retrained), None

    from hinflow.analyses.recommender.training.holdout import History
    from hinflow.analyses.recommender.training.train_model import train

    wanted = task()
    timeline = Timeline(network, wanted)
    if timeline.is_large and not wanted.predicts:
        # Peers have nothing to learn, and their test would hold up the answer for minutes.
        return Model(network=digest, task=wanted, method=MIX), timeline
    if wanted.predicts:
        _log.info("Training %s on this network. The model is kept for later questions.", name)
    with progress.task(f"Training {name}"), scratch_folder(home) as scratch:
        model = train(wanted, History(timeline, index_folder(network, home), scratch))
    model = replace(model, is_retrained=retrain)
    try:
        write_model(own, model)
    except OSError as error:
        note(f"The model cannot be kept in {own}: {error.strerror}.")
    return model, timeline


def index_folder(network: Network, home: Home) -> Path:
    return index_entry(home.cache / "recommender", network.manifest.digest, _INDEX_LAYOUT)


@contextmanager
def scratch_folder(home: Home) -> Iterator[Path | None]:
    """For the arrays of past networks; None in a home that cannot be written. /tmp may be memory."""
    try:
        (home.cache / "recommender").mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=".training-", dir=home.cache / "recommender"))
    except OSError:
        yield None
        return
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
