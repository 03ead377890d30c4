"""What an Airflow of the user's own finds in the installed package, with no file copied.

The entry points in pyproject.toml name `get_provider_info` and `plugin`. The DAGs come through
`dag_bundle.HinflowDagBundle` or `load_dags`.
"""

import runpy
import sys
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

from hinflow.base.runtime.folders import bundled


class _BundledPlugin(MetaPathFinder):
    """Supplies `hinflow_airflow`, which the DAGs import, unless `hinflow deploy` has made a copy.

    An entry in `sys.path` would hide that copy: Airflow imports providers before it adds its plugins folder.
    """

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(bundled("plugins"))]) if name == "hinflow_airflow" else None


sys.meta_path.append(_BundledPlugin())


def get_provider_info() -> dict[str, Any]:
    return {
        "package-name": "hinflow",
        "name": "hinflow",
        "description": "Meta-paths, Datalog, similarity and rules on typed graphs",
        "operators": [
            {
                "integration-name": "hinflow",
                "python-modules": ["hinflow_airflow.operators", "hinflow_airflow.spark"],
            }
        ],
        "extra-links": ["hinflow_airflow.links.ReportLink"],
    }


def load_dags() -> None:
    """Define hinflow's DAGs in the DAG file that calls this. Airflow registers each as it is defined."""
    for file in sorted(bundled("dags").glob("*.py")):
        runpy.run_path(str(file))


def __getattr__(name: str) -> Any:
    if name != "plugin":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    # Airflow reads its plugins folder first. Beside a copy there, a second plugin would be an error.
    if "hinflow_plugin" in sys.modules:
        return None
    return runpy.run_path(str(bundled("plugins") / "hinflow_plugin.py"))["HinflowPlugin"]
