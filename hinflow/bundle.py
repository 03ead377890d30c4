"""Finds the folders that stand beside the library in a checkout, and inside it in a wheel."""

from pathlib import Path
from typing import Literal


def bundled(folder: Literal["dags", "plugins", "schemas", "spark_jobs"]) -> Path:
    package = Path(__file__).resolve().parent
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder
