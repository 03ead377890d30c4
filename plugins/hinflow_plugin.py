"""Puts hinflow's explorer and reports into the Airflow UI."""

from airflow.plugins_manager import AirflowPlugin

from hinflow_airflow.links import PREFIX, page_url
from hinflow_airflow.pages import lazy_app
from hinflow_airflow.refuse_credentials import RefuseCredentials


class HinflowPlugin(AirflowPlugin):
    name = "hinflow"
    fastapi_apps = [{"name": "hinflow reports", "app": lazy_app, "url_prefix": PREFIX}]
    fastapi_root_middlewares = [{"name": "hinflow forms", "middleware": RefuseCredentials}]
    external_views = [
        {
            "name": "Explorer",
            "href": page_url("explorer/"),
            "url_route": "hinflow-explorer",
            "nav_top_level": True,
        },
        {
            "name": "Reports",
            "href": page_url("reports/index.html"),
            "url_route": "hinflow",
            "nav_top_level": True,
        },
        {
            "name": "Report",
            "href": page_url("find?dag={DAG_ID}&run={RUN_ID}"),
            "destination": "dag_run",
            "url_route": "hinflow-report",
        },
    ]
