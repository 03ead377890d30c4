"""Links from Airflow's pages to a run's report."""

from typing import Any
from urllib.parse import urlencode, urlsplit

from airflow.sdk import BaseOperatorLink, conf

PREFIX = "/hinflow"


def page_url(page: str) -> str:
    """A path from the server's root, which holds behind a proxy's prefix and through a tunnel."""
    root = urlsplit(conf.get("api", "base_url", fallback="") or "").path.rstrip("/")
    return f"{root}{PREFIX}/{page}"


class ReportLink(BaseOperatorLink):
    name = "Report"

    def get_link(self, operator: Any, *, ti_key: Any) -> str:
        query = urlencode({"dag": ti_key.dag_id, "run": ti_key.run_id})
        return page_url(f"find?{query}#{ti_key.task_id}")
