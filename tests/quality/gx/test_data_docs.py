from html.parser import HTMLParser

from hinflow.pipeline.quality.gx.data_docs import build_data_docs
from tests.networks import build_network

TEXT = "<img src=x onerror=alert(1)> {{ 7 * 7 }} $column $$ &amp;"


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data


def test_data_docs_keep_text_as_text_and_refer_to_nothing_outside_their_folder(gate, batch, tmp_path, caplog):
    network = build_network(tmp_path / "network", {}, {"Paper": {"1": {"title": f"title {TEXT}"}}})
    (file := tmp_path / "expectations.yaml").write_text(f"""
        vertices/Paper:
          - {{type: expect_column_values_to_be_null, column: title, description: "description {TEXT}"}}
          - {{type: expect_column_distinct_values_to_be_in_set, column: title, value_set: ["set {TEXT}"]}}
          - {{type: expect_column_values_to_match_regex, column: title, regex: "({TEXT}"}}
    """)
    gate("parsed", batch.location)
    gate("snapshot", network.location, {"expectations": str(file)})
    caplog.clear()
    build_data_docs(tmp_path / "gates", tmp_path / "docs")

    assert not caplog.records
    pages = {file.name: Page(file) for file in (tmp_path / "docs").iterdir()}
    assert pages.keys() == {"index.html", "parsed.html", "snapshot.html"}
    for page in pages.values():
        assert not page.tags & {"img", "script"}
        assert {a for a in page.addresses if not a.startswith(("#", "data:"))} == pages.keys()
    assert "Failed" in pages["index.html"].text
    assert "every record became a paper" in pages["parsed.html"].text
    for place in ("title", "description", "set"):
        assert f"{place} {TEXT}" in pages["snapshot.html"].text


def test_a_run_that_reached_no_gate_still_has_an_index(tmp_path):
    build_data_docs(tmp_path / "gates", tmp_path / "docs")
    assert "No gate ran" in Page(tmp_path / "docs/index.html").text
