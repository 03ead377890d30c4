import bz2
import gzip
import io
import json
import lzma
import os
import tarfile
import zipfile

import pytest

from hinflow import inspect, open_network
from hinflow.errors import InputError, LimitError
from hinflow.sources.settings import SourceSettings
from hinflow.sources.source_files import check_sources, fetch_sources, sources_digest
from tests.sources.dumps import EXPECTED, PAPERS, content, json_lines, rows

FIRST, REST = json_lines(PAPERS[:1]).encode(), json_lines(PAPERS[1:]).encode()
TREE = {"d/0.json": FIRST, "d/1.gz": gzip.compress(REST), "d/README.txt": b"Hi", "__MACOSX/._0": b"\0\5"}


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


ARCHIVES = {
    "gzip": gzip.compress(FIRST + REST),
    "bz2": bz2.compress(FIRST + REST),
    "xz": lzma.compress(FIRST + REST),
    "zip": zipped(TREE),
    "tar.gz": gzip.compress(tarred(TREE)),
    "zip in tar.bz2": bz2.compress(tarred({"../inner.zip": zipped(TREE)})),
}


@pytest.mark.parametrize("kind", ARCHIVES)
def test_an_archive_is_known_by_its_content(staged, kind):
    assert content(staged(ARCHIVES[kind])) == EXPECTED


def test_a_record_in_an_archive_is_placed_by_its_member(staged):
    places = rows(staged(tarred(TREE)), "origins", "file", "line")
    assert [(file.partition("dump/")[2], line) for file, line in places] == [
        ("d/0.json", 1),
        ("d/1.gz", 1),
        ("d/1.gz", 2),
    ]


@pytest.mark.parametrize("kind", ARCHIVES)
@pytest.mark.parametrize("kept", [0.1, 0.5, 0.9, 0.995])
def test_a_cut_off_archive_is_refused(staged, kind, kept):
    with pytest.raises(InputError, match=r"dump.*cut off"):
        staged(ARCHIVES[kind][: int(len(ARCHIVES[kind]) * kept)])


@pytest.mark.parametrize("size", [600, 1024, 1100, 1600])
def test_a_tar_cut_within_or_between_members_is_refused(staged, size):
    with pytest.raises(InputError, match="cut off"):
        staged(tarred(TREE)[:size])


def test_an_archive_that_expands_beyond_reason_is_refused(staged):
    with pytest.raises(LimitError, match="200 times"):
        staged(gzip.compress(FIRST) + gzip.compress(b"\n" * (16 << 20)) * 1000)


def test_archives_nested_beyond_reason_are_refused(staged):
    data = FIRST
    for _ in range(5):
        data = gzip.compress(data)
    with pytest.raises(LimitError, match="nested"):
        staged(data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n\r\n", "empty"),
        (gzip.compress(b""), "empty"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n", "Git LFS pointer"),
        (b"\n<!DOCTYPE html>\n<html><body>403</body></html>", "HTML page"),
        ("<html>\n<head>".encode("utf-16"), "HTML page"),
        (b"7z\xbc\xaf\x27\x1c\0\4", "7z archive"),
        (zipped({"[Content_Types].xml": "<x/>"}), "workbook"),
        (bytes(range(256)) * 20, "binary"),
        (b"Dear diary\n", "unknown format; it starts with 'Dear diary'"),
        (b'{"error": "not found"}', "unknown format"),
        (b"#index 1\n#n An Author\n#a A Place\n", "unknown format"),
    ],
    ids=range(12),
)
def test_what_is_no_dump_is_refused_by_name_and_cause(tmp_path, data, cause):
    (tmp_path / "dblp.json").write_bytes(data)
    with pytest.raises(InputError, match=rf"dblp\.json: .*{cause}"):
        check_sources([str(tmp_path)])


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("dunp.json", "no such file or folder. Did you mean 'dump.json'"),
        ("*.txt", "no file matches"),
        ("hollow", "holds no data file"),
        ("pipe", "must be a file or a folder"),
        ("", "name is empty"),
        ("ftp://127.0.0.1/dump", "must start with http"),
        ("http://127.0.0.1/dump#md5=1", "#sha256="),
    ],
)
def test_a_source_that_is_not_there_is_refused(tmp_path, monkeypatch, spec, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dump.json").write_bytes(FIRST)
    (tmp_path / "hollow").mkdir()
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match=cause):
        check_sources([spec])


def test_folders_and_globs_give_each_data_file_once(tmp_path):
    for name, data in {**TREE, "d/[x].json": FIRST}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(data)
    specs = [f"{tmp_path}/d/[x].json", f"{tmp_path}/**/*.gz", str(tmp_path)]
    assert [file.name for file in fetch_sources(specs, tmp_path)] == ["[x].json", "1.gz", "0.json"]


def test_the_digest_follows_content_and_settings_but_not_names(tmp_path):
    def digest(name, data, **settings):
        (tmp_path / name).write_bytes(data)
        return sources_digest([tmp_path / name], SourceSettings(**settings))

    assert digest("a", FIRST) == digest("b", FIRST)
    assert len({digest("a", FIRST), digest("a", REST), digest("a", FIRST, to_year=2000)}) == 3


def test_checking_a_source_announces_no_code_page_since_one_may_be_stated(tmp_path, caplog):
    (tmp_path / "f").write_bytes(json_lines().encode("cp1252"))
    check_sources([str(tmp_path / "f")])
    assert not caplog.text


def test_a_dump_is_read_once_until_it_changes_and_an_open_network_outlives_that(tmp_path):
    dump, home = tmp_path / "dump", tmp_path / "home"
    dump.write_bytes(FIRST)
    old = open_network(dump, home=home)
    written = (home / old.location.uri / "manifest.json").stat().st_mtime_ns
    assert (home / open_network(dump, home=home).location.uri / "manifest.json").stat().st_mtime_ns == written
    dump.write_bytes(REST)
    assert open_network(dump, home=home).size("Paper") == 2
    assert old.ids("Paper").to_pylist() == ["1"]
    del old
    dump.write_bytes(FIRST + REST)
    assert inspect(dump, home=home).papers == 3
    assert len([entry for entry in (home / "cache/networks").iterdir() if entry.is_dir()]) == 1


def test_inspect_prints_its_counts_and_names_what_it_set_aside(cli, tmp_path):
    (tmp_path / "dump").write_bytes(FIRST + b"{oops}\n" + REST)
    done = cli("inspect", tmp_path / "dump", "--to-year", 2001, "--format", "json")
    assert json.loads(done.stdout) == {
        "format": "aminer-json-lines",
        "records": 4,
        "papers": 2,
        "authors": 2,
        "venues": 2,
        "citations": 1,
        "dropped": {"outside_reference": 1, "outside_years": 1, "set_aside": 1},
    }
    assert "dump:2: quarantined: malformed JSON" in done.stderr


@pytest.mark.parametrize("command", [["inspect"], ["paths", "AP", "--network"], ["rules", "mine"]])
def test_no_command_writes_its_answer_over_the_file_that_it_reads(cli, tmp_path, command):
    (dump := tmp_path / "dump.json").write_bytes(FIRST)
    done = cli(*command, dump, "--out", dump)
    assert (done.returncode, dump.read_bytes()) == (2, FIRST)
    assert "--out must name another" in done.stderr


def test_inspect_exits_2_with_one_message_on_bad_input(cli, tmp_path):
    done = cli("inspect", tmp_path / "absent")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == f"{tmp_path}/absent: no such file or folder.\n"
