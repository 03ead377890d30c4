"""Drops what failed runs have left. It starts no Airflow, so it works on a disk that is full."""

from contextlib import ExitStack, suppress

from hinflow.base.state.home import Home
from hinflow.pipeline.loads.servers import borrowed, is_up, server_for
from hinflow.pipeline.runs.held_work import discard, drop_kept
from hinflow.pipeline.services.stack import end_strays, exclusive
from hinflow.pipeline.settings import budgets_of, read_settings
from hinflow.pipeline.stages.finish_run import close_abandoned_runs, update_reports


def discard_held(home: Home) -> None:
    if not home.root.is_dir():
        return
    with exclusive(home), budgets_of(settings := read_settings(home)), ExitStack() as servers:
        if not is_up(home):
            end_strays(home)
            # Closing a record takes room, and only a closed run's drafts are dropped.
            drop_kept(home)
            close_abandoned_runs(home, "its process ended before it did")
        discard(home, lambda graph: servers.enter_context(borrowed(server_for(home, graph, settings.neo4j))))
        with suppress(OSError):
            update_reports(home)
