"""The folders that belong to no home: those that come with the package, and the shared cache."""

import os
from pathlib import Path
from typing import Literal

from hinflow import __version__
from hinflow.errors import InputError


def bundled(folder: Literal["dags", "plugins", "schemas", "spark_jobs"]) -> Path:
    """These are beside the library in a checkout, and inside it in a wheel."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder


def check_version(what: str, version: str | None) -> None:
    """Refuse a DAG or plugin file that `hinflow deploy` copied from another version."""
    if version != __version__:
        raise InputError(
            f"{what} was copied from {f'hinflow {version}' if version else 'an earlier hinflow'}, and "
            f'{__version__} is installed. Run `hinflow deploy "$AIRFLOW_HOME"` again, and restart Airflow.'
        )


def shared_cache() -> Path:
    """Jars and compiled kernels, which all of a user's homes share."""
    if chosen := os.environ.get("HINFLOW_CACHE"):
        return Path(chosen).expanduser().absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "hinflow"
