"""What joins hinflow to Airflow: operators, task links and the report pages."""

from hinflow.base.runtime.folders import check_version

VERSION = "0.2.0"

check_version("hinflow's plugin", VERSION)
