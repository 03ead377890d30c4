"""Where a home keeps the models and the index of each network that it was asked about."""

import logging
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hinflow import __version__
from hinflow.io.location import Location
from hinflow.network import Network
from hinflow.recommender.history.array_store import SCRATCH, use_index
from hinflow.recommender.history.timeline import Timeline
from hinflow.recommender.stored_model import Model, model_file, read_model, write_model
from hinflow.recommender.summary import FOLDER
from hinflow.recommender.tasks import Task
from hinflow.runtime import progress
from hinflow.state.home import Home

_log = logging.getLogger(__name__)
_INDEX_LAYOUT = 2
"""Raise it when a cut's arrays change."""


def kept_model(
    network: Network, name: str, task: Callable[[], Task], home: Home, retrain: bool = False
) -> tuple[Model, Timeline | None]:
    """The home's model of this network, else the published one, else a new one with what it has read."""
    digest = network.manifest.digest
    own = Location.of(home.root / "models" / digest[:16])
    published = (graph.published().results for graph in (home.main, home.sample))
    folders = [own, *(Location.of(results) / FOLDER for results in published if results)]
    for file in () if retrain else (model_file(folder, name) for folder in folders):
        if file.exists() and (model := read_model(file)).network == digest:
            return model, None

    from hinflow.recommender.training.train_model import History, train

    wanted = task()
    timeline = Timeline(network, wanted)
    if wanted.predicts:
        _log.info("Training %s on this network. The model is kept for later questions.", name)
    with progress.task(f"Training {name}"), scratch_folder(home) as scratch:
        model = train(wanted, History(timeline, scratch))
    try:
        write_model(own, model)
    except OSError as error:
        _log.warning("The model cannot be kept in %s: %s.", own, error.strerror)
    return model, timeline


def index_folder(network: Network, home: Home) -> Path:
    folder = home.cache / "recommender" / f"{network.manifest.digest[:16]}-{__version__}-{_INDEX_LAYOUT}"
    with suppress(OSError):
        use_index(folder)
    return folder


@contextmanager
def scratch_folder(home: Home) -> Iterator[Path | None]:
    """For the arrays of earlier cuts; None in a home that cannot be written. /tmp may be memory."""
    try:
        (home.cache / "recommender").mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=SCRATCH, dir=home.cache / "recommender"))
    except OSError:
        yield None
        return
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
