"""Opens whatever `--network` names."""

import logging
import os
from collections.abc import Sequence

from hinflow.errors import InputError
from hinflow.home import Home
from hinflow.location import Location
from hinflow.network import Network
from hinflow.network.manifest import MANIFEST
from hinflow.network.parquet import read_batches
from hinflow.sources import reasons
from hinflow.sources.settings import SourceSettings

NetworkLike = Network | Location | str | os.PathLike[str] | None

_log = logging.getLogger(__name__)
_FAULTS_SHOWN = 3


def open_network(
    network: NetworkLike = None, *, home: Home | str | os.PathLike[str] | None = None
) -> Network:
    """Open a snapshot, a network.yaml or a dump (a file, a folder, a glob or a URL).

    The default is the home's published snapshot. A network.yaml or a dump is read once; its tables are
    then kept in the home's cache until a file changes.
    """
    if isinstance(network, Network):
        return network
    if network is None:
        return _published(Home.of(home))
    spec = str(network) if isinstance(network, Location) else os.fspath(network)
    if spec.strip() and not spec.lower().startswith(("http://", "https://")):
        place = Location.of(spec.removesuffix(MANIFEST) if spec.endswith(f"/{MANIFEST}") else spec)
        if not place.is_local or (place / "vertices").exists():
            return Network(place)
    return open_sources([spec], SourceSettings(), Home.of(home))


def open_sources(specs: Sequence[str], settings: SourceSettings, home: Home) -> Network:
    # Not at the top, so that opening a snapshot does not load the readers.
    from hinflow.sources.cache import staged
    from hinflow.sources.locating import fetch_sources

    files = fetch_sources(specs, home.cache / "downloads")
    network = Network(staged(files, home.cache / "networks", settings))
    _tell_of_set_aside(network)
    return network


def _published(home: Home) -> Network:
    graph = home.default_graph
    snapshot = graph.published().snapshot
    if snapshot is None:
        raise InputError(f"{home.root}: no snapshot is published yet. Run `hinflow run`, or give --network.")
    if graph == home.sample:
        _log.warning("Using the generated sample. For real data, `hinflow run SOURCE` or give --network.")
    return Network(snapshot)


def _tell_of_set_aside(network: Network) -> None:
    if count := network.manifest.dropped.get(reasons.SET_ASIDE):
        table = network.location / "set_aside"
        for row in next(read_batches(table, ["file", "line", "reason"], _FAULTS_SHOWN)).to_pylist():
            _log.warning("%s:%s: set aside: %s.", row["file"], row["line"], ascii(row["reason"])[1:-1])
        if count > _FAULTS_SHOWN:
            _log.warning("%s records in all were set aside. They are listed in %s.", f"{count:,}", table)
