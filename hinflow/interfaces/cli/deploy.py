"""`hinflow deploy`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from hinflow.base.runtime.folders import bundled


def deploy(
    airflow_home: Annotated[Path, typer.Argument(help="The folder that holds dags/ and plugins/.")],
) -> None:
    """Copy the DAGs and the plugin into an Airflow of your own. Do so again after each upgrade.

    The manual's page on deploying has two ways that need no copy.

    \b
    Example:
      hinflow deploy "$AIRFLOW_HOME"
    """
    for folder in ("dags", "plugins"):
        target = airflow_home / folder
        shutil.copytree(
            bundled(folder), target, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True
        )
        print(target)
