"""`hinflow up`: a real scheduler, driven from the UI in Chromium."""

import json
import subprocess
from http.client import HTTPConnection
from urllib.parse import urlencode

import httpx
import jwt
import psutil
import pytest
from playwright.sync_api import expect

from hinflow.base.state.daemon import claim_port
from hinflow.base.state.home import Home
from hinflow.base.state.run_records import list_runs
from hinflow.errors import ServiceError
from hinflow.graph.network import Network
from hinflow.pipeline.services import stack
from hinflow.pipeline.services.airflow_api import AirflowApi
from hinflow.pipeline.services.airflow_home import USER, password
from hinflow.sources.aminer.generator import generate
from tests.pipeline.test_forms import files_with, serving
from tests.pipelines import exposure, last_run, make_home, processes_of, run_ok, states, wait_for

pytestmark = [pytest.mark.pipeline, pytest.mark.slow]


@pytest.fixture(scope="module")
def home(tmp_path_factory, cli):
    home = make_home(tmp_path_factory.mktemp("up") / "home")
    generate(home.root / "papers.jsonl", 400)
    started = cli("up", "--port", claim_port(None, "", ""), "--home", home.root)
    try:
        assert started.returncode == 0, started.stderr
        assert stack.airflow_url(home) in started.stdout
        assert password(home) not in started.stdout
        yield home
    finally:
        stack.down(home)


@pytest.fixture(scope="module")
def page(home, browser):
    page = browser.new_page(base_url=stack.airflow_url(home), viewport={"width": 1500, "height": 950})
    page.set_default_timeout(120_000)
    page.goto("/")
    page.fill("input[name=username]", USER)
    page.fill("input[name=password]", password(home))
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("link", name="Dags").first.wait_for()
    return page


@pytest.fixture(scope="module")
def triggered(home, page):
    """The run started from the form, and all that was exposed while it ran."""
    page.goto("/dags/hinflow_ingest")
    page.get_by_role("button", name="Trigger").first.click()
    page.locator("#element_sources").fill("papers.jsonl")
    page.get_by_role("dialog").get_by_role("button", name="Trigger").click()
    record, exposed = wait_for(lambda: list_runs(home.runs))[0], set()
    page.goto("about:blank")  # The UI's polling would take a core from the run.

    def has_ended():
        exposed.update(exposure(home, secrets_of(home)))
        return record.header.ended and "running" not in states(record).values()

    wait_for(has_ended, seconds=1200, interval=2)
    return record, exposed


def secrets_of(home):
    return [password(home), (home.main.neo4j / "password").read_text()]


def runs_of(home, dag_id):
    return AirflowApi(home, stack.airflow_url(home)).call("GET", f"dags/{dag_id}/dagRuns")["dag_runs"]


def test_the_form_starts_an_ingest_whose_asset_starts_the_analysis(home, triggered):
    record, _ = triggered
    assert states(record)["publish_results"] == "done", record.stages()
    assert [run["triggered_by"] for run in runs_of(home, "hinflow_ingest")] == ["ui"]
    assert [run["run_type"] for run in runs_of(home, "hinflow_analyse")] == ["asset_triggered"]


def test_a_tasks_link_opens_the_report_at_that_task(home, page, triggered):
    run_id = runs_of(home, "hinflow_analyse")[0]["dag_run_id"]
    page.goto(f"/dags/hinflow_analyse/runs/{run_id}/tasks/gate_similarity/details")
    page.locator("a[href*='/hinflow/find']").click()
    page.wait_for_url(f"**/hinflow/reports/{triggered[0].id}/index.html#gate_similarity")
    expect(page.locator("#gate_similarity")).to_be_visible()


def test_the_run_and_the_navigation_show_the_reports(home, page, triggered):
    run_id = runs_of(home, "hinflow_ingest")[0]["dag_run_id"]
    page.goto(f"/dags/hinflow_ingest/runs/{run_id}/plugin/hinflow-report")
    expect(page.frame_locator("iframe").locator("#gate_parsed")).to_be_visible(timeout=60_000)
    page.goto("/plugin/hinflow")
    expect(page.frame_locator("iframe").locator(f"a[href^='{triggered[0].id}']").first).to_be_visible(
        timeout=60_000
    )


def test_the_explorer_is_a_page_of_the_ui_and_shows_the_published_snapshot(home, page, triggered):
    name = Network(triggered[0].snapshot).names("Author")[0].as_py()
    page.goto("/plugin/hinflow-explorer")
    explorer = page.frame_locator("iframe")
    expect(explorer.locator("canvas").first).to_be_visible(timeout=60_000)
    explorer.get_by_role("combobox", name="Search").fill(name.lower())
    explorer.get_by_role("listbox", name="Suggestions").get_by_role("option").first.click()
    expect(explorer.locator("h1")).to_have_text(name, timeout=60_000)
    expect(explorer.locator("footer")).to_contain_text(triggered[0].snapshot.name)
    page.reload()
    expect(explorer.locator("h1")).to_have_text(name, timeout=60_000)
    page.get_by_role("link", name="Explorer", exact=True).first.click()
    expect(explorer.locator("h1")).to_contain_text("Look anything up", timeout=60_000)
    explorer.get_by_role("link", name="Reports").click()
    page.wait_for_url(lambda url: "/plugin/hinflow" in url and "explorer" not in url)


def test_what_is_too_heavy_for_the_explorer_is_handed_to_hinflow_query(home, page, triggered):
    # Paused, so that the run stays in the queue. `tests/pipeline` has this DAG's answers.
    AirflowApi(home, stack.airflow_url(home)).call("PATCH", "dags/hinflow_query", {"is_paused": True})
    program = "N(0). N(m) :- N(n), m = n + 1, n < 20. Q(a, b, c, d) :- N(a), N(b), N(c), N(d)."
    page.goto("/hinflow/explorer/#/ask?" + urlencode({"program": program}))
    page.get_by_role("button", name="CSV").click()
    page.get_by_role("link", name="Ask it in hinflow_query").click()
    page.get_by_role("button", name="Start the run").click()
    page.get_by_role("link", name="its report").wait_for()
    assert [run["conf"] for run in runs_of(home, "hinflow_query")] == [{"program": program}]
    page.goto("about:blank")


def test_without_a_login_the_pages_refuse(home, triggered):
    explorer = ("explorer/", "explorer/static/main.js", "explorer/api/about", "explorer/api/search?q=a")
    for route in (
        "reports/index.html",
        f"reports/{triggered[0].id}/index.html",
        "find?dag=a&run=b",
        *explorer,
    ):
        assert httpx.get(f"{stack.airflow_url(home)}/hinflow/{route}", trust_env=False).status_code == 401


def test_a_login_that_may_not_read_the_dags_gets_no_page(home, triggered):
    token = httpx.post(
        f"{stack.airflow_url(home)}/auth/token",
        json={"username": USER, "password": password(home)},
        trust_env=False,
    ).json()["access_token"]
    claims = jwt.decode(token, options={"verify_signature": False})
    secret = json.loads((home.airflow / "keys.json").read_text())["AIRFLOW__API_AUTH__JWT_SECRET"]
    for role, status in (("viewer", 200), (None, 403)):
        # This home has one user, so others are issued here, with its key.
        theirs = jwt.encode(claims | {"sub": "guest", "role": role}, secret, "HS512")
        for route in ("reports/index.html", "explorer/", "explorer/api/about"):
            headers = {"Authorization": f"Bearer {theirs}", "Accept": "text/html"}
            answer = httpx.get(f"{stack.airflow_url(home)}/hinflow/{route}", headers=headers, trust_env=False)
            assert (answer.status_code, "permission to read" in answer.text) == (status, role is None)


def test_signed_out_a_reports_link_leads_to_the_login_and_back(home, browser, triggered):
    page = browser.new_page(base_url=stack.airflow_url(home))
    run_id = runs_of(home, "hinflow_ingest")[0]["dag_run_id"]
    page.goto("/hinflow/find?" + urlencode({"dag": "hinflow_ingest", "run": run_id}))
    page.fill("input[name=username]", USER)
    page.fill("input[name=password]", password(home))
    page.get_by_role("button", name="Sign in").click()
    page.wait_for_url(f"**/hinflow/reports/{triggered[0].id}/index.html")
    page.close()


def test_no_route_reads_outside_the_reports_folder(home, page, triggered):
    (home.reports / "link.toml").symlink_to(home.settings_file)
    cookies = "; ".join(f"{cookie['name']}={cookie['value']}" for cookie in page.context.cookies())

    def status(route):
        # http.client sends a path as it is written, where other clients would resolve its dots first.
        connection = HTTPConnection(stack.airflow_url(home).removeprefix("http://"))
        connection.request("GET", f"/hinflow/reports/{route}", headers={"Cookie": cookies})
        return connection.getresponse().status

    outside = [
        "../hinflow.toml",
        "..%2Fhinflow.toml",
        str(home.settings_file).replace(" ", "%20"),
        "link.toml",
        "%00",
    ]
    assert status("index.html") == 200
    assert [status(route) for route in outside] == [404] * len(outside)


def test_nothing_listens_beyond_loopback_and_no_password_shows(home, triggered):
    assert triggered[1] == set()
    written = [*home.root.rglob("*.log"), *home.reports.rglob("*.html"), *home.runs.rglob("*.json")]
    assert len(written) > 50
    assert [
        file for file in written for secret in secrets_of(home) if secret.encode() in file.read_bytes()
    ] == []


def test_run_works_while_the_services_are_up(home, triggered, cli):
    assert run_ok(cli, home, home.root / "papers.jsonl")["results"] == str(triggered[0].results)
    assert all(service.pid for service in stack.status(home))


def test_a_key_in_a_sources_url_is_used_and_stored_nowhere(home, triggered, cli):
    with serving(home.root, key="k3y-of-mine") as site:
        url = f"{site}/papers.jsonl?api_key=k3y-of-mine"
        with pytest.raises(ServiceError, match="holds a login, key or token"):
            AirflowApi(home, stack.airflow_url(home)).trigger("hinflow_ingest", "typed", {"sources": [url]})
        assert run_ok(cli, home, url)["results"] == str(triggered[0].results)
    assert last_run(home).header.sources == (f"{site}/papers.jsonl",)
    assert files_with(home.root, "k3y-of-mine") == []


def test_a_copy_of_a_home_that_is_up_leaves_the_original_alone(home, triggered, cli, tmp_path):
    def logs():
        return set((home.airflow / "logs").glob("dag_id=*/*"))

    (tmp_path / "copy").mkdir()
    # Files come and go while the services run, which `cp` reports and passes over.
    subprocess.run(["cp", "-a", f"{home.root}/.", tmp_path / "copy"], check=False)
    copy, before = Home.of(tmp_path / "copy"), (stack.status(home), list_runs(home.runs), logs())
    assert not any(service.pid for service in stack.status(copy))
    more = tmp_path / "more.jsonl"
    more.write_text(json.dumps({"id": "new", "title": "One more paper", "year": 2020}))
    assert run_ok(cli, copy, more, "--dry-run")["tables"]["vertices/Paper"]["new"] == 1
    assert cli("down", "--home", copy.root).returncode == 0
    assert (stack.status(home), list_runs(home.runs), logs()) == before


def test_the_scheduler_fires_a_scheduled_run_which_skips_an_unchanged_source(home, triggered):
    make_home(home.root, pipeline='sources = ["papers.jsonl"]\nschedule = "* * * * *"')
    wait_for(
        lambda: any(run["run_type"] == "scheduled" for run in runs_of(home, "hinflow_ingest")), interval=1
    )
    make_home(home.root, pipeline='sources = ["papers.jsonl"]')
    wait_for(lambda: runs_of(home, "hinflow_ingest")[-1]["state"] == "success", interval=1)
    assert states(last_run(home))["parse"] == "skipped"
    assert len(runs_of(home, "hinflow_analyse")) == 1


def test_after_a_crash_status_tells_and_down_leaves_no_process(home, cli):
    scheduler = next(service for service in stack.status(home) if service.name == "scheduler")
    psutil.Process(scheduler.pid).kill()
    assert ["scheduler", "stopped"] in map(str.split, cli("status", "--home", home.root).stdout.splitlines())
    assert cli("down", "--home", home.root).returncode == 0
    assert processes_of(home) == []
