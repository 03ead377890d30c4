"""The last good results and the snapshot behind them, so that a job can compute only what has changed."""

from hinflow import __version__
from hinflow.base.io.location import Location
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.previous import Previous
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.stages.publication import store_of
from hinflow.pipeline.stages.results import analysis_settings, read_results_manifest


def previous_of(run: Run, job: str, section: str) -> Previous | None:
    """None unless this release made them, with the run's settings under `section`, and nothing is forced."""
    published = run.graph.published().results
    if published is None or run.is_ticked("force"):
        return None
    results = Location.of(published)
    try:
        made = read_results_manifest(results)
        wanted = (__version__, analysis_settings(run.settings)[section])
        if made is None or (made.hinflow_version, made.settings.get(section)) != wanted:
            return None
        network = Network(store_of(run, run.graph) / "snapshots" / made.snapshot)
        return Previous(network, results / job) if network.manifest.digest == made.snapshot_digest else None
    except (InputError, OSError):
        # Whatever is lost or damaged is computed again.
        return None
