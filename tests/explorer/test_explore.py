"""`hinflow explore` as a process, over HTTP and in Chromium."""

import csv
import json
import re
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from types import SimpleNamespace
from urllib.parse import quote, urlencode, urlsplit
from xml.etree import ElementTree

import httpx
import jsonschema
import psutil
import pytest
from playwright.sync_api import expect

from hinflow.base.state.home import Home, Published
from hinflow.interfaces.explorer.messages import RefusalError
from hinflow.interfaces.explorer.questions import Declared, served_questions
from hinflow.interfaces.explorer.settings import ExplorerSettings
from hinflow.interfaces.explorer.web.desk import Desk
from tests.explorer.bibliography import MARKUP, ODD_ID, PAPERS, bibliography
from tests.explorer.same_questions import QUESTIONS, printed
from tests.networks import build_network
from tests.pipelines import wait_for

ENDLESS = (
    "N(0). N(m) :- N(n), m = n + 1, n < 300. Q(a, b, c, d) :- N(a), N(b), N(c), N(d), a * b + c = d * d + 7."
)
expect.set_options(timeout=120_000)  # A machine's first run compiles kernels.


@contextmanager
def exploring(home, *arguments):
    command = [sys.executable, "-m", "hinflow", "explore", "--no-browser", "--format", "json", *arguments]
    command, errors = [*command, "--home", home.root], home.root / "errors.txt"
    with errors.open("w") as log, subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log) as process:
        try:
            server = SimpleNamespace(**json.loads(process.stdout.readline()), home=home, pid=process.pid)
            headers = {"Authorization": f"Bearer {server.token}"}
            with httpx.Client(
                base_url=server.url, headers=headers, timeout=120, trust_env=False
            ) as server.http:
                yield server
            workers = psutil.Process(process.pid).children()
        finally:
            process.terminate()
        assert process.stdout.read() == b""
    assert "Traceback" not in errors.read_text()
    assert workers
    assert not psutil.wait_procs(workers, 10)[1], "the workers end with the server"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home = Home.of(tmp_path_factory.mktemp("home"))
    home.main.publish(Published(str(bibliography(home.main.root / "snapshots/first").location)))
    home.settings_file.write_text("[explorer]\nseconds = 3600")
    with exploring(home) as server:
        yield server


@pytest.fixture
def page(server, browser):
    """It fails a test in which a script fails, or anything is asked of another server."""
    page, faults = browser.new_page(base_url=server.url), []
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request.url))
    page.goto(f"?token={server.token}")
    yield page
    page.close()
    assert faults == []


def section(page, title):
    return page.locator("section").filter(has=page.get_by_role("heading", name=title))


@contextmanager
def published(server, network):
    earlier = server.home.main.published()
    server.home.main.publish(Published(network and str(network.location)))
    try:
        yield
    finally:
        server.home.main.publish(earlier)


def saved(page, place, button="CSV"):
    with page.expect_download() as download:
        place.get_by_role("button", name=button).click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        return download.value.suggested_filename, list(csv.DictReader(file))


def questioners(server):
    return [worker for worker in psutil.Process(server.pid).children() if "300" in worker.cmdline()]


def test_every_route_needs_the_token_and_a_known_host(server):
    (server.home.reports / "run").mkdir(parents=True)
    (server.home.reports / "run/index.html").write_text('<a data-explorer="#/ask">')
    routes = [
        ("GET", r) for r in ("", "static/main.js", "api/about", "api/search?q=a", "reports/run/index.html")
    ]
    for method, route in [
        *routes,
        ("GET", "api/v1/openapi.json"),
        ("POST", "api/about"),
        ("POST", "api/v1/schema"),
    ]:
        headers = [{}, {"Authorization": ""}, {"Authorization": "Bearer wrong"}, {"Host": "other.example"}]
        replies = [server.http.request(method, route, headers=each, json={}) for each in headers]
        assert [reply.status_code for reply in replies] == [200, 401, 401, 400], route
    assert server.http.get("reports/run/index.html").text == '<a href="../../#/ask">'
    listening = [c.laddr.ip for c in psutil.Process(server.pid).net_connections() if c.status == "LISTEN"]
    assert listening == ["127.0.0.1"]


@pytest.mark.parametrize(("name", "arguments", "command"), QUESTIONS, ids=[each[0] for each in QUESTIONS])
def test_the_api_gives_what_the_command_prints_as_its_document_says(
    server, name, arguments, command, tmp_path
):
    reply = server.http.post(f"api/v1/{name}", json=arguments)
    assert reply.status_code == 200, reply.text
    assert reply.json()["rows"] == printed(command, server.home.main.published().snapshot, tmp_path)
    assert reply.json()["rows"] or name in ("merges", "doubtful_merges", "suspect_labels", "bursts")
    operation = server.http.get("api/v1/openapi.json").json()["paths"][f"/api/v1/{name}"]["post"]
    for value, described in (
        (arguments, operation["requestBody"]),
        (reply.json(), operation["responses"]["200"]),
    ):
        jsonschema.validate(value, described["content"]["application/json"]["schema"])


def test_every_served_question_is_tried():
    assert {name for name, _, _ in QUESTIONS} == served_questions().keys() - {"search", "schema"}


def test_the_api_gives_an_answers_notes_and_no_earlier_ones(server):
    def notes(name, **arguments):
        return server.http.post(f"api/v1/{name}", json=arguments).json()["notes"]

    assert notes("paths", path="AP[year=1]") == ["No vertex matches P[year=1]."]
    assert notes("paths", path="PV", limit=2) == [f"Listed 2 of {len(PAPERS)} rows."]
    assert notes("paths", path="PV") == []


def test_search_gives_type_id_and_name_best_first(server):
    found = server.http.get("api/search", params={"q": "wakls"}).json()
    assert [(each["type"], each["id"], each["name"]) for each in found] == [
        ("Paper", "p3", "Typed Walks"),
        ("Paper", "p1", "Walks on Graphs"),
        ("Paper", "p4", "Rules as Walks"),
    ]


@pytest.mark.parametrize(
    ("route", "content", "status", "cause"),
    [
        ("vertex", '{"type": "Author", "id": "nobody"}', 404, "No Author"),
        ("vertex", '{"type": "Auther", "id": "x"}', 400, "Did you mean 'Author'"),
        ("vertex", "{", 400, "malformed"),
        ("vertex", b'{"type": "\xff", "id": "x"}', 400, "malformed"),
        ("v1/similar", '{"path": "APA", "network": "x"}', 400, "cannot name a file"),
        ("v1/similar", '["APA"]', 400, "malformed"),
        ("v1/simlar", "{}", 404, "Did you mean 'similar'"),
        ("v1/shuffle", "{}", 404, "no such question"),
        ("v1/paths", '{"path": "(APVPA)^7"}', 422, "100,000 rows at most"),
        ("declared", '{"name": "shuffle", "arguments": {}}', 404, "no such question"),
        ("prepare", '{"task": "venues"}', 404, "no such question"),
        pytest.param("v1/query", " " * 3_000_000, 413, "2 MiB", id="large"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(server, route, content, status, cause):
    reply = server.http.post(f"api/{route}", content=content, headers={"Content-Type": "application/json"})
    assert reply.status_code == status
    assert cause in reply.json()["error"]


@pytest.mark.parametrize(
    ("limits", "program", "cause"),
    [
        ({"seconds": 1}, ENDLESS, "limit of 1 seconds"),
        ({"memory_gib": 0.01}, ENDLESS, "limit of 0.01 GiB"),
    ],
    ids=["time", "memory"],
)
def test_a_question_is_stopped_at_its_limit(server, limits, program, cause):
    with closing(Desk(server.home, ExplorerSettings(**limits))) as desk:
        before = set(psutil.Process().children())
        with pytest.raises(RefusalError, match=cause):
            desk.submit(desk.snapshot(), Declared("query", {"program": program})).result()
        assert set(psutil.Process().children()) <= before


def test_search_answers_beside_a_heavy_question_and_a_killed_worker_is_replaced(server):
    with ThreadPoolExecutor() as pool:
        heavy = pool.submit(server.http.post, "api/v1/query", json={"program": ENDLESS})
        while not (busy := questioners(server)):
            assert not heavy.done()
        assert server.http.get("api/search?q=ada").json()[0]["id"] == "Ada Reed"
        assert not heavy.done()
        busy[0].kill()
        assert "has ended" in heavy.result().json()["error"]
    assert len(server.http.post("api/v1/paths", json={"path": "PV"}).json()["rows"]) == len(PAPERS)


def test_a_client_may_leave_in_the_middle_of_its_request(server):
    head = f"Host: localhost\r\nAuthorization: Bearer {server.token}\r\nContent-Type: application/json"
    with socket.create_connection(("127.0.0.1", urlsplit(server.url).port)) as client:
        client.sendall(f"POST /api/v1/query HTTP/1.1\r\n{head}\r\nContent-Length: 99\r\n\r\n{{".encode())
    assert server.http.get("api/about").is_success
    assert "Traceback" not in (server.home.root / "errors.txt").read_text()


def test_a_heavy_program_runs_once_and_its_worker_ends_when_nobody_waits(server, page):
    sent = []
    page.on("request", lambda request: request.url.endswith("v1/query?view=page") and sent.append(request))
    page.goto("#/ask?program=")
    page.get_by_label("The program").fill(ENDLESS)
    page.get_by_role("button", name="Run").dblclick()
    for leave in (page.get_by_role("button", name="Cancel"), page.get_by_role("link", name="Connect")):
        page.get_by_role("button", name="Cancel").wait_for()
        workers = wait_for(lambda: questioners(server))
        leave.click()
        # Left alone, it would run to the limit of an hour that this home sets.
        wait_for(lambda: not all(worker.is_running() for worker in workers), seconds=120)  # noqa: B023
        if len(sent) == 1:
            page.get_by_role("button", name="Ask again").click()
    assert len(sent) == 2


def test_the_keyboard_leads_from_a_search_to_a_suggestion_and_on_to_the_names_in_its_reason(page):
    assert "token" not in page.url
    expect(page.get_by_role("combobox", name="Search")).to_be_focused()
    page.keyboard.type("reed ad")
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("Ada Reed")
    names = {*(paper["title"] for paper in PAPERS), *(name for paper in PAPERS for name in paper["authors"])}
    for title in ("Suggested collaborators", "Peers"):
        reasons = section(page, title).locator(".because")
        expect(reasons.first).to_be_visible()
        for at, because in enumerate(reasons.all_text_contents()):
            reasons.nth(at).get_by_role("link", name="Paths to").press("Enter")
            expect(page.locator(".route path").first).to_be_attached()
            drawn = page.locator(".route .chip").all_text_contents()
            named = {name for name in names if name in because} | {*re.findall("“[a-z ]+”", because)}
            assert named
            assert [name for name in named if not any(name in chip for chip in drawn)] == []
            page.go_back()


def test_the_map_is_searched_saved_and_entered_by_keyboard(page):
    plane = page.get_by_role("application")
    page.get_by_label("Find on the map").fill("walks")
    expect(page.locator(".atlas .legend")).to_contain_text("3 matches")
    files = {}
    for form in ("SVG", "PNG"):
        with page.expect_download() as download:
            page.get_by_role("button", name=form).click()
        files[form] = download.value.path().read_bytes()
    assert files["PNG"].startswith(b"\x89PNG")
    assert "Rules" in [text.text for text in ElementTree.fromstring(files["SVG"]).findall(".//{*}text")]
    plane.press("+")
    plane.press("ArrowLeft")
    title = page.locator(".tip b").text_content()
    plane.press("Enter")
    expect(page.locator("h1")).to_have_text(title)
    page.go_back()
    page.get_by_label("Find on the map").fill("")
    page.locator(".clusters").get_by_role("button", name="Rules").press("Enter")
    page.get_by_role("link", name="Open its page").press("Enter")
    expect(page.locator("h1")).to_have_text("Rules")
    expect(page.locator(".timeline .name").first).to_have_text("Recursive Rules")
    expect(section(page, "Landmarks").locator(".name").first).to_have_text("Rules as Walks")
    page.goto("#/missed")
    entry = {"name": "a.bib", "mimeType": "", "buffer": b"@misc{a, title={Typed Walks}}"}
    page.locator("input[type=file]").set_input_files(entry)
    expect(section(page, "Where they lie")).to_contain_text("Your 1 paper")
    expect(section(page, "To read")).to_contain_text("cited by your “Typed Walks”")


def test_a_saved_file_holds_what_the_page_shows(page):
    page.goto("#/vertex/Author/Ben Cole")
    for title, unit, shown in [
        ("Topics", "percent", lambda x: f"{x:.0f}%"),
        ("Co-authors", "papers", lambda x: f"{x:.0f} paper{'s' * (x != 1)}"),
        ("Peers", "score", lambda x: f"{x:.3g}"),
    ]:
        name, rows = saved(page, panel := section(page, title))
        assert name == f"ben-cole-{title.lower()}.csv"
        assert [row["name"].removeprefix("'") for row in rows] == panel.locator(".name").all_text_contents()
        assert [shown(float(row[unit])) for row in rows] == panel.locator(".line b").all_text_contents()
    assert [f"{row['because']} paths" for row in rows] == panel.locator(".because").all_text_contents()
    page.goto("#/ask?" + urlencode({"program": 'Cited(p, count(q)) :- Cite(q, p), p != "p3".'}))
    _, rows = saved(page, page)
    headings = page.locator("th").all_text_contents()
    assert [row[each] for row in rows for each in headings] == page.locator("td").all_text_contents()
    assert (rows[0]["p"], rows[0]["p_id"]) == ("Walks on Graphs", "p1")


def test_long_lists_open_and_back_returns_to_the_same_place(server, page):
    people, papers = [f"Person {n:03}" for n in range(300)], [f"p{n:02}" for n in range(50)]
    links = {"AP": [(each, "p00") for each in people] + [(people[0], each) for each in papers[1:]]}
    with published(server, build_network(server.home.main.root / "snapshots/long", links)):
        page.goto("#/vertex/Author/Person 000")
        listed = section(page, "Co-authors")
        listed.get_by_role("button", name="More").click()
        expect(listed.locator(".name")).to_have_count(48)
        assert [len(saved(page, listed, button)[1]) for button in ("CSV", "Save all 299")] == [48, 299]
        last = listed.locator(".name").last
        last.scroll_into_view_if_needed()
        place = page.evaluate("scrollY")
        last.click()
        expect(page.locator("h1")).to_have_text("Person 048")
        page.go_back()
        expect(listed.locator(".name")).to_have_count(48)
        assert place > 0
        wait_for(lambda: page.evaluate("scrollY") == place)
        page.goto("#/vertex/Paper/p00")
        page.get_by_role("button", name="+288 more").click()
        expect(page.locator(".heading .chip")).to_have_count(300)
        page.goto("#/search?q=person")
        for count in (240, 300):
            page.get_by_role("button", name="More").click()
            expect(page.locator(".name")).to_have_count(count)


def test_nothing_that_was_typed_is_lost(page):
    page.goto("#/draft")
    page.get_by_label("Abstract").fill("We count typed walks.")
    for title in ("First Title", "Second Title"):
        entry = f"@misc{{a, title={{{title}}}, abstract={{Other words.}}}}".encode()
        page.locator("input[type=file]").set_input_files({"name": "a.bib", "mimeType": "", "buffer": entry})
        expect(page.get_by_label("Title")).to_have_value(title)
    page.get_by_role("link", name="Ask", exact=True).click()
    page.get_by_label("The meta-path as text").fill("APV")
    page.get_by_role("link", name="Datalog").click()
    for program in ("Q(x) :- AP(x, y).", "Q(y) :- AP(x, y)."):
        page.get_by_label("The program").fill(program)
        if "Q(x)" in program:
            page.get_by_role("button", name="Run").click()
        page.get_by_role("link", name="Meta-path").click()
        expect(page.get_by_label("The meta-path as text")).to_have_value("APV")
        page.reload()
        page.get_by_role("link", name="Datalog").click()
        expect(page.get_by_label("The program")).to_have_value(program)
    page.get_by_role("link", name="Draft").click()
    expect(page.get_by_label("Abstract")).to_have_value("We count typed walks.")


def test_an_answer_follows_its_question_or_says_that_it_does_not(page):
    ends = {"source": "Ada Reed", "source_type": "Author", "target": "p5", "target_type": "Paper"}
    page.goto(f"#/connect?{urlencode(ends)}")
    expect(page.locator(".outdated")).to_be_hidden()
    page.get_by_role("combobox", name="From").fill("cleo")
    expect(page.locator(".outdated")).to_be_visible()
    page.keyboard.press("Enter")
    expect(page.locator(".route .chip").first).to_have_text("Cleo Marsh")
    expect(page.locator(".outdated")).to_be_hidden()
    page.goto("#/draft")
    page.get_by_label("Title").fill("Counting paths")
    page.keyboard.press("Enter")
    listed = section(page, "Papers to cite").get_by_role("link", name="Counting Paths")
    expect(listed).to_be_visible()
    page.get_by_role("combobox", name="Add a paper").fill("counting paths")
    page.keyboard.press("Enter")
    expect(listed).to_be_hidden()
    page.get_by_label("Abstract").fill("More")
    expect(page.locator(".outdated")).to_be_visible()


def test_a_condition_may_come_first_and_a_refused_one_leaves_the_builder(page):
    page.goto("#/ask?path=P")
    page.locator(".chain").get_by_role("button", name="Paper").click()
    page.get_by_label("Value").fill("soon")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert").locator("mark")).to_have_text("soon")
    expect(page.get_by_label("Value")).to_have_value("soon")
    page.get_by_label("Value").fill("2004")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Remove year=2004").wait_for()
    page.locator(".moves").get_by_role("link", name="venue").click()
    expect(page.get_by_label("The meta-path as text")).to_have_value("P[year=2004]->V")


def test_names_stay_text_and_a_narrow_dark_window_needs_no_scrolling_sideways(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.emulate_media(color_scheme="dark")
    page.goto(f"#/vertex/Paper/{quote(ODD_ID, safe='')}")
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator(".peer.own title")).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(16, 19, 23)"


def test_a_dropped_bibliography_becomes_the_references_of_a_draft(page):
    page.goto("#/draft")
    entries = b"@misc{a, title={Counting paths}}\n@misc{b, title={Caf\xe9 Walks}}"
    page.locator("input[type=file]").set_input_files({"name": "a.bib", "mimeType": "", "buffer": entries})
    expect(page.locator("form")).to_contain_text("has 1 of its 2 entries")
    expect(page.locator(".lacking")).to_contain_text("Café Walks")
    expect(section(page, "Venues")).to_contain_text("Graph Days")
    with page.expect_download() as saved:
        section(page, "Papers to cite").get_by_role("button", name="BibTeX").click()
    assert "title = {{Typed Walks}}" in saved.value.path().read_text()
    assert "Counting Paths" not in saved.value.path().read_text()


def test_a_text_leads_to_experts_and_with_its_author_to_reviewers_and_conflicts(page):
    page.get_by_role("link", name="Experts").click()
    page.get_by_label("A subject").fill("Rules at scale")
    page.get_by_role("button", name="Find people").click()
    expect(section(page, "Experts").locator(".items > li").first).to_contain_text("Rules at Scale (2021)")
    page.get_by_label("Add an author").fill("Dev Rao")
    page.get_by_role("option", name="Dev Rao").click()
    page.get_by_text("2 conflicts").click()
    expect(page.locator("details li").last).to_contain_text("“Rules at Scale” (2021) with its author Dev Rao")
    assert "Eva Lind" not in page.locator(".answer > .items").inner_text()
    assert "scale" not in page.url


def test_a_search_by_subject_finds_a_paper_whose_title_has_only_some_of_the_words(page):
    page.goto("#/search?q=how to scale up logical rules")
    page.get_by_role("button", name="Search by subject").click()
    first = section(page, "Papers on this subject").locator(".items > li").first
    expect(first).to_contain_text("Rules at Scale")
    expect(first).to_contain_text("both speak of")


def test_a_meta_path_with_a_condition_is_built_by_clicking(page):
    page.goto("#/ask")
    for move in ("author", "wrote → paper", "appeared in → venue"):
        page.locator(".moves").get_by_role("link", name=move).click()
    page.locator(".chain").get_by_role("button", name="Paper").click()
    page.get_by_role("combobox", name="is", exact=True).select_option("<")
    page.get_by_label("Value").fill("2012")
    page.get_by_role("button", name="Add", exact=True).click()
    page.get_by_role("button", name="Remove year<2012").wait_for()
    page.get_by_role("link", name="And back again").click()
    expect(page.get_by_label("Measure")).to_have_value("pathsim")
    page.get_by_role("link", name="Try Ada Reed").click()
    # Before 2012, Ada and Ben have two papers each at Graph Days, and Cleo has one: 2·4/(4+4), 2·2/(4+1).
    expect(section(page, "Answer").locator(".line")).to_have_text(["Ben Cole1", "Cleo Marsh0.8"])
    page.get_by_role("button", name="Command").click()
    expect(page.locator(".shell")).to_contain_text(
        "hinflow similar --path 'A->P[year<2012]->V<-P[year<2012]<-A'"
    )
    page.get_by_role("link", name="The instances that end at Cleo Marsh").click()
    expect(page.locator("tbody tr")).to_contain_text(["Walks on Graphs", "Typed Walks"])


def test_a_fault_in_a_program_is_shown_at_its_place(page):
    page.goto("#/ask?program=")
    page.get_by_label("The program").fill("Q(x) :- Cites(x, y).")
    page.keyboard.press("Control+Enter")
    expect(page.get_by_role("alert")).to_contain_text("program:1:9: unknown predicate 'Cites'")
    expect(page.locator("mark")).to_have_text("Cites")
    page.get_by_label("The program").fill('Q(x) :- Cite(x, "nothing").')
    page.keyboard.press("Control+Enter")
    expect(page.locator("mark")).to_have_text('"nothing"')


def test_an_open_page_follows_a_load_and_an_undo(server, page):
    page.clock.install()
    page.reload()
    page.goto("#/vertex/Paper/p8")
    expect(page.locator("footer")).to_contain_text("Snapshot first")
    title = page.locator("h1").text_content()
    page.get_by_role("combobox", name="Search").fill("half a na")
    with published(server, bibliography(server.home.main.root / "snapshots/second", PAPERS[:5])):
        page.clock.fast_forward(16_000)
        expect(page.locator("footer")).to_contain_text("Snapshot second")
        expect(page.locator("h1")).to_have_text("It is not in this network")
        expect(page.get_by_role("combobox", name="Search")).to_have_value("half a na")
    page.clock.fast_forward(16_000)
    expect(page.locator("h1")).to_have_text(title)
    with published(server, None):
        page.clock.fast_forward(16_000)
        expect(page.locator("h1")).to_have_text("Nothing to explore")
        expect(page.locator("footer")).to_be_empty()
    page.clock.fast_forward(16_000)
    expect(page.locator("h1")).to_have_text(title)


def test_a_given_network_of_real_papers_is_explored(tmp_path, data, page):
    source = data / "aminer/fields/db_dm_ir.txt.gz"
    with exploring(Home.of(tmp_path), "--network", source) as server:
        page.goto(f"{server.url}#/search?q=falotusos")
        page.get_by_label("Token").fill(server.token)
        page.keyboard.press("Enter")
        page.locator(".items").get_by_role("link").first.click()
        expect(page.locator("h1")).to_have_text("Christos Faloutsos")
        section(page, "Co-authors").get_by_role("button", name="Command").click()
        expect(section(page, "Co-authors")).to_contain_text(f"--network {source}")


def test_with_no_snapshot_the_command_says_what_to_do(cli, tmp_path):
    ended = cli("explore", "--no-browser", "--home", tmp_path)
    assert (ended.returncode, ended.stdout) == (2, "")
    assert "no snapshot is published yet" in ended.stderr
