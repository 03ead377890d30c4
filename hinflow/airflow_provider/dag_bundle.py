"""The DAGs of the installed release, for Airflow's `dag_bundle_config_list`."""

from typing import Any

from airflow.dag_processing.bundles.local import LocalDagBundle

from hinflow.base.runtime.folders import bundled


class HinflowDagBundle(LocalDagBundle):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(path=str(bundled("dags")), **kwargs)
