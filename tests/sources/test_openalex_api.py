"""Against a server on loopback that pages, limits and refuses as OpenAlex's documentation says."""

import json
import logging
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from hinflow import inspect, open_network
from hinflow.errors import InputError, LimitError, ServiceError
from hinflow.sources import openalex_api
from hinflow.sources.settings import SourceSettings
from hinflow.sources.source_files import fetch_sources, sources_digest
from tests.sources.exports import WORKS, openalex


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        api, query = self.server, dict(parse_qsl(urlsplit(self.path).query))
        api.asked.append(query)
        status, headers = api.faults.pop(len(api.asked), (200, {}))
        if query.get("api_key") != "s3cret":
            status = 401
        elif query["filter"] != "topics.id:T1" or int(query["per_page"]) > 100:
            status = 400
        start = 0 if query["cursor"] == "*" else int(query["cursor"].removeprefix("c+="))
        works = [{key: work[key] for key in query["select"].split(",")} for work in api.works[start:][:100]]
        if api.short.pop(len(api.asked), False) or (start and api.always_short):
            works, end = works[:30], None
        else:
            end = f"c+={start + 100}" if works else None
        meta = {"count": api.count or len(api.works), "next_cursor": end}
        body = (
            {"meta": meta, "results": works} if status == 200 else {"message": f"{api.refusal} {self.path}"}
        )
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(json.dumps(body, indent=1, ensure_ascii=False).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def api(monkeypatch):
    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.works = [openalex({**WORKS[1], "n": n}) for n in range(2, 252)]
    server.asked, server.faults, server.count, server.waits = [], {}, None, []
    server.short, server.always_short, server.refusal = {}, False, "Refused"
    server.url = f"http://127.0.0.1:{server.server_port}/works?filter=topics.id:T1"
    monkeypatch.setenv("OPENALEX_API_KEY", "s3cret")
    monkeypatch.setattr(openalex_api, "sleep", server.waits.append)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def test_a_filter_is_a_source_that_changes_only_when_its_works_do(api, tmp_path, caplog):
    def digest():
        return sources_digest(fetch_sources([api.url], tmp_path), SourceSettings())

    caplog.set_level(logging.INFO)
    first = digest()
    assert [query["cursor"] for query in api.asked] == ["*", "c+=100", "c+=200", "c+=300"]
    api.works.reverse()
    assert digest() == first
    api.works.append(openalex(WORKS[0]))
    assert digest() != first
    found = inspect(api.url)
    assert (found.format, found.papers, found.citations) == ("openalex", 251, 250)
    assert "s3cret" not in caplog.text


def test_a_list_that_ends_early_is_asked_for_again(api):
    api.short = {2: True}
    assert inspect(api.url).papers == 250
    assert [query["cursor"] for query in api.asked[:3]] == ["*", "c+=100", "c+=100"]


def test_fewer_works_than_the_server_counts_are_not_loaded(api):
    api.always_short = True
    with pytest.raises(ServiceError, match="gave 130 of the 250 works"):
        inspect(api.url)
    api.always_short = False
    api.works[100] = api.works[99]
    with pytest.raises(ServiceError, match="gave 249 of the 250 works"):
        inspect(api.url)


def test_a_question_reuses_a_fetch_for_a_day(api, monkeypatch):
    assert (inspect(api.url).papers, inspect(api.url).papers, len(api.asked)) == (250, 250, 4)
    monkeypatch.setattr(openalex_api, "time", lambda: time.time() + 25 * 3600)
    assert (inspect(api.url).papers, len(api.asked)) == (250, 8)


def test_a_filter_that_the_plan_lacks_is_refused_at_once(api):
    api.faults, api.refusal = {1: (429, {})}, "This filter needs a paid plan."
    with pytest.raises(InputError, match="needs a paid plan"):
        inspect(api.url)
    assert len(api.asked) == 1


@pytest.mark.parametrize(
    ("query", "cause"),
    [("", "has no query"), ("?api_key=k", "has no query"), ("?sample=400&seed=1", "`sample`")],
)
def test_a_query_that_would_give_one_page_of_other_works_is_refused(api, query, cause):
    with pytest.raises(InputError, match=cause):
        inspect(api.url.partition("?")[0] + query)
    assert not api.asked


def test_authors_that_the_api_cuts_are_told_of_and_a_stated_encoding_leaves_the_works_alone(api, caplog):
    api.works[0] |= {"title": "Zoë", "authorships": api.works[0]["authorships"][:1] * 100}
    assert "Zoë" in open_network(api.url, encoding="cp1251").names("Paper").to_pylist()
    assert "at most 100 authors a work, and 1 of these works" in caplog.text


def test_a_limit_or_a_fault_of_the_server_is_waited_out(api):
    api.faults = {2: (429, {"Retry-After": "7"}), 3: (500, {}), 4: (403, {})}
    assert inspect(api.url).records == 250
    assert [wait for wait in api.waits if wait >= 1] == [7, 2, 4]


def test_after_the_days_allowance_the_next_run_goes_on_from_its_page(api):
    api.faults = {3: (429, {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": "7200"})}
    with pytest.raises(ServiceError, match=r"used up for 2\.0 hours"):
        inspect(api.url)
    found = inspect(api.url)
    assert (api.asked[3]["cursor"], found.records, found.papers) == ("c+=200", 250, 250)


def test_a_refusal_gives_the_servers_reason_and_never_the_key(api, monkeypatch):
    with pytest.raises(InputError, match="400 Bad Request: Refused") as refusal:
        inspect(api.url + "x&select=id")
    assert "s3cret" not in str(refusal.value)
    api.count = 9_000_000
    with pytest.raises(LimitError, match="matches 9,000,000 works"):
        inspect(api.url)
    monkeypatch.delenv("OPENALEX_API_KEY")
    with pytest.raises(InputError, match="Set OPENALEX_API_KEY"):
        inspect(api.url)
    assert len(api.asked) == 3
