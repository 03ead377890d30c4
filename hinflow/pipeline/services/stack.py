"""Airflow's UI and scheduler, and Neo4j, as servers on loopback."""

import logging
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial

import psutil
from filelock import FileLock, Timeout

from hinflow.base.jvm.java import find_java
from hinflow.base.jvm.maven import jars
from hinflow.base.state.daemon import LOOPBACK, Daemon, claim_port, end_processes
from hinflow.base.state.home import OWNER_VARIABLE, Home
from hinflow.errors import ServiceError
from hinflow.graph.store.database.server import LocalNeo4j
from hinflow.pipeline.loads.servers import is_remote, release_servers, server_for
from hinflow.pipeline.services.airflow_api import AirflowApi
from hinflow.pipeline.services.airflow_home import AIRFLOW, SCHEDULER, SERIAL, prepared_environment
from hinflow.pipeline.settings import budgets_of, read_settings, write_default_settings
from hinflow.pipeline.stages.finish_run import close_abandoned_runs, roll_back_abandoned

logger = logging.getLogger(__name__)

_COMPONENTS = {
    "api-server": (*AIRFLOW, "api-server"),
    "dag-processor": (*AIRFLOW, "dag-processor"),
    # The log server would listen on every interface, whatever it is told.
    "scheduler": (*SCHEDULER, "scheduler", "--skip-serve-logs"),
}


@dataclass(frozen=True)
class Service:
    name: str
    pid: int | None
    address: str | None = None


def status(home: Home) -> list[Service]:
    services = [Service(name, Daemon(name, home.airflow).pid()) for name in _COMPONENTS]
    services[0] = Service(services[0].name, services[0].pid, airflow_url(home))
    for name, graph in (("neo4j", home.main), ("neo4j (sample)", home.sample)):
        server = LocalNeo4j(graph.neo4j)
        if graph == home.main or server.pid():
            endpoint = server.endpoint()
            services.append(Service(name, server.pid(), endpoint.uri if endpoint else None))
    return services


def airflow_url(home: Home) -> str | None:
    port = Daemon("api-server", home.airflow).port()
    return f"http://{LOOPBACK}:{port}" if port else None


def up(home: Home, port: int | None = None) -> None:
    """Start whichever services are not running. If one cannot start, those that this call started stop."""
    find_java()
    write_default_settings(home)
    settings = read_settings(home)
    daemons = [Daemon(name, home.airflow) for name in _COMPONENTS]
    api = daemons[0]
    with exclusive(home), budgets_of(settings):
        _stop_moved(home)
        port = api.port() or claim_port(port or settings.airflow.port, "Airflow", "--port")
        environment = prepared_environment(home, port)
        jars("graphframes")
        missing = [daemon for daemon in daemons if daemon.pid() is None]
        cold = len(missing) == len(daemons)
        try:
            if cold:
                end_strays(home)
                close_abandoned_runs(home, "its process ended before it did")
                roll_back_abandoned(home, local_too=True)
                subprocess.run(SERIAL, env=environment, capture_output=True, check=False)
            logger.info("Starting Airflow and Neo4j")
            for daemon in missing:
                command = _COMPONENTS[daemon.name]
                daemon.start(command, environment, port if daemon is api else None)
            # A graph that is known to be remote may have its connection in Airflow's database.
            if settings.neo4j.uri or not is_remote(home.main):
                server = server_for(home, home.main, settings.neo4j)
                if isinstance(server, LocalNeo4j):
                    server.start()
            client = AirflowApi(home, f"http://{LOOPBACK}:{port}")
            for daemon in daemons:
                daemon.wait_until(partial(client.is_healthy, daemon.name), seconds=300)
            client.wake_task_api()
        except BaseException:
            for daemon in reversed(missing):
                daemon.stop(patience=10)
            release_servers(home)
            raise


def down(home: Home) -> None:
    """Stop every service, and any task or Spark job that outlived a crashed one."""
    if not home.root.is_dir():
        return
    with exclusive(home):
        Daemon("scheduler", home.airflow).stop(patience=15)
        end_strays(home)
        for name in _COMPONENTS:
            Daemon(name, home.airflow).stop(patience=15)
        release_servers(home)
        close_abandoned_runs(home, "hinflow down stopped it")
        roll_back_abandoned(home, local_too=False)


def end_strays(home: Home) -> None:
    """End the processes that this home's Airflow began, which all inherit its mark."""
    _stop_moved(home)
    # Airflow takes the signal for a transient fault, and may start a task again before it is killed.
    for _ in range(3):
        end_processes(list(_strays(home)), patience=3)


def _stop_moved(home: Home) -> None:
    """Servers that were running when the home was moved still write to its old path."""
    for name in reversed(_COMPONENTS):
        if (daemon := Daemon(name, home.airflow)).pid() is None:
            daemon.stop(patience=3)


def _strays(home: Home) -> Iterator[psutil.Process]:
    spared = {os.getpid(), *(parent.pid for parent in psutil.Process().parents())}
    spared |= {LocalNeo4j(graph.neo4j).pid() or 0 for graph in (home.main, home.sample)}
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.pid not in spared and process.environ().get(OWNER_VARIABLE) == str(home.root):
                yield process


@contextmanager
def exclusive(home: Home) -> Iterator[None]:
    """Held while services start or stop, and through a run that has no scheduler to queue behind."""
    home.root.mkdir(parents=True, exist_ok=True)
    lock = FileLock(home.writer_lock)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise ServiceError(
            f"{home.root}: another hinflow run, up or down is at work here. "
            "Wait for it, or use another --home."
        ) from None
    try:
        yield
    finally:
        lock.release()
