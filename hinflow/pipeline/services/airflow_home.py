"""A home's own Airflow: its configuration, secrets and metadata database."""

import base64
import json
import os
import secrets
import sqlite3
import subprocess
import sys
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from hinflow.base.io.location import write_atomically
from hinflow.base.runtime.folders import bundled, shared_cache
from hinflow.base.state.daemon import LOOPBACK
from hinflow.base.state.home import OWNER_VARIABLE, Home
from hinflow.errors import ServiceError

USER = "admin"
AIRFLOW = (sys.executable, "-m", "airflow")
SERIAL = (sys.executable, "-m", "hinflow.pipeline.services.serial")
SCHEDULER = (sys.executable, "-m", "hinflow.pipeline.services.scheduler")
DATABASE_VARIABLE = "HINFLOW_AIRFLOW_DATABASE"


def password_file(home: Home) -> Path:
    return home.airflow / "passwords.json"


def password(home: Home) -> str:
    return str(json.loads(password_file(home).read_text())[USER])


def prepared_environment(home: Home, port: int) -> dict[str, str]:
    """The environment of every Airflow process. On first use this makes the secrets and the database."""
    home.airflow.mkdir(mode=0o700, parents=True, exist_ok=True)
    # Given a password, Airflow makes none of its own, which it would print to its log.
    _secret_file(password_file(home), {USER: secrets.token_urlsafe(18)})
    keys = {
        "AIRFLOW__API_AUTH__JWT_SECRET": secrets.token_urlsafe(64),
        "AIRFLOW__API__SECRET_KEY": secrets.token_urlsafe(32),
        "AIRFLOW__CORE__FERNET_KEY": base64.urlsafe_b64encode(secrets.token_bytes(32)).decode(),
    }
    # The user's own Airflow settings would point this one at their database or their network.
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("AIRFLOW__", "AIRFLOW_CONFIG"))}
    environment = inherited | _secret_file(home.airflow / "keys.json", keys) | _configuration(home, port)
    _migrate(home, environment)
    return environment


def _configuration(home: Home, port: int) -> dict[str, str]:
    database = os.environ.get(DATABASE_VARIABLE) or f"sqlite:///{home.airflow / 'airflow.db'}"
    options = {
        "CORE__DAGS_FOLDER": bundled("dags"),
        "CORE__PLUGINS_FOLDER": bundled("plugins"),
        "CORE__LOAD_EXAMPLES": False,
        "CORE__DAGS_ARE_PAUSED_AT_CREATION": False,
        "CORE__EXECUTOR": "LocalExecutor",
        "CORE__PARALLELISM": 3,
        "CORE__SIMPLE_AUTH_MANAGER_USERS": f"{USER}:admin",
        "CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": password_file(home),
        "CORE__EXECUTION_API_SERVER_URL": f"http://{LOOPBACK}:{port}/execution/",
        "DATABASE__SQL_ALCHEMY_CONN": database,
        "API__HOST": LOOPBACK,
        "API__PORT": port,
        "API__INSTANCE_NAME": "hinflow",
        "DAG_PROCESSOR__PARSING_PROCESSES": 1,
        # A task that has become ready waits half of this, on average.
        "SCHEDULER__SCHEDULER_IDLE_SLEEP_TIME": 0.25,
        # airflow.cfg has these from the home's first start, and the home may have been moved or copied since.
        "LOGGING__BASE_LOG_FOLDER": home.airflow / "logs",
        "LOGGING__DAG_PROCESSOR_CHILD_PROCESS_LOG_DIRECTORY": home.airflow / "logs" / "dag_processor",
        "LOGGING__COLORED_CONSOLE_LOG": False,
    }
    return {f"AIRFLOW__{name}": str(value) for name, value in options.items()} | {
        "AIRFLOW_HOME": str(home.airflow),
        "HINFLOW_HOME": str(home.root),
        OWNER_VARIABLE: str(home.root),
        # Airflow renames its processes, which would otherwise wipe that mark from view.
        "SPT_NOENV": "1",
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}",
        "GX_ANALYTICS_ENABLED": "false",
        "DO_NOT_TRACK": "1",
    }


def _secret_file(file: Path, fresh: dict[str, str]) -> dict[str, str]:
    if not file.exists():
        write_atomically(file, json.dumps(fresh).encode(), mode=0o600)
    return dict(json.loads(file.read_text()))


def _migrate(home: Home, environment: dict[str, str]) -> None:
    """An empty SQLite database is the same for every home and slow to make, so one is kept to copy."""
    release, database = version("apache-airflow-core"), home.airflow / "airflow.db"
    marker, template = home.airflow / "migrated", shared_cache() / f"airflow-{release}.db"
    if DATABASE_VARIABLE in os.environ:
        _run_migration(home, environment)
        return
    if not database.exists():
        marker.unlink(missing_ok=True)
        if template.exists():
            write_atomically(database, template.read_bytes())
        else:
            _run_migration(home, environment)
            _copy_database(database, template)
    elif not marker.exists() or marker.read_text() != release:
        _run_migration(home, environment)
    marker.write_text(release)


def _run_migration(home: Home, environment: dict[str, str]) -> None:
    log = home.airflow / "migration.log"
    with log.open("wb") as stream:
        ended = subprocess.run([*AIRFLOW, "db", "migrate"], env=environment, stdout=stream, stderr=stream)
    if ended.returncode:
        raise ServiceError(f"Airflow could not set up its database (log: {log}).")


def _copy_database(database: Path, copy: Path) -> None:
    draft = database.with_suffix(".copy")
    with closing(sqlite3.connect(database)) as source, closing(sqlite3.connect(draft)) as target:
        source.backup(target)
    write_atomically(copy, draft.read_bytes())
    draft.unlink()
