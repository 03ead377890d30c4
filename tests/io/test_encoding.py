import io
import json

import pytest

import hinflow
from hinflow.base.io import text
from hinflow.base.io.text import read_text, utf8_blocks
from hinflow.errors import InputError
from hinflow.sources.drafts import read_drafts
from hinflow.sources.rdf.triple_files import read_triples
from tests.sources.dumps import LAYOUTS, json_lines, rows

ADVICE = "the byte \\xff does not decode. State the file's encoding with --encoding"


@pytest.fixture
def write(tmp_path):
    def written(content, name="f"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return written


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", "Stéphane Ayache, Jürgen Groß, Åsa Sjøberg, João’s – 5°"),
        ("cp1252", "an ‘optimal input’ doesn’t exist"),
        ("cp1252", "René"),
        ("gbk", "Paul Vitányi, Jürgen Müller"),
        ("gbk", "基于数据库系统的计算机网络研究，李明"),
        ("cp1250", "Łukasz Wiśniewski, Paweł Dąbrowski, Jiří Šťastný"),
        ("iso8859_2", "Łukasz Wiśniewski, Paweł Dąbrowski"),
        ("cp1251", "Иван Петров, Базы данных"),
        ("koi8_r", "Иван Петров, Базы данных"),
        ("cp932", "データベースの設計①"),
        ("euc_jp", "データベースの設計"),
        ("cp949", "데이터베이스 시스템의 설계, DB는 빠르다 똠"),
        ("cp950", "資料庫系統的設計"),
        ("cp1254", "Ayşe Yılmaz, Barış Doğan, Coşkun Taş"),
        ("cp1253", "Γιάννης Παπαδόπουλος, Βάσεις δεδομένων"),
        ("cp874", "การออกแบบระบบฐานข้อมูล"),
    ],
)
def test_a_code_page_is_detected_however_late_it_shows(write, caplog, encoding, words):
    assert read_text(write(b"plain\n" * 200_000 + words.encode(encoding))).rpartition("\n")[2] == words
    assert "is not UTF-8; reading it as" in caplog.text


def test_the_warning_shows_a_word_as_it_was_read(write, caplog):
    read_text(write("#@Ann Lee,김민수".encode("cp949")))
    assert "reading it as cp949, which gives '김민수'" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8", "gbk", "utf-16"])
def test_a_character_may_lie_across_two_blocks(monkeypatch, encoding):
    words = "基于数据库系统的计算机网络研究, Vitányi\n" * 40
    for size in range(4, 40):
        monkeypatch.setattr(text, "BLOCK_BYTES", size)
        for stated in (None, encoding):
            assert b"".join(utf8_blocks(io.BytesIO(words.encode(encoding)), "f", stated)).decode() == words


@pytest.mark.parametrize("encoding", ["mac_roman", "cp850", "utf-16-be"])
def test_a_stated_encoding_overrules_the_detector(write, caplog, encoding):
    assert read_text(write("Jürgen Müller".encode(encoding)), encoding) == "Jürgen Müller"
    assert not caplog.text


def test_a_stated_encoding_holds_for_the_whole_file_unless_that_has_a_mark(write):
    assert read_text(write("Zoë\n".encode()), "cp1252") == "ZoÃ«\n"
    assert read_text(write("Zoë\n".encode("utf-8-sig") * 2), "cp1252") == "Zoë\nZoë\n"


def test_utf16_with_no_mark_is_refused_with_the_way_to_read_it(write):
    with pytest.raises(InputError, match="--encoding utf-16-le"):
        read_text(write("id,title".encode("utf-16-le")))


def test_a_text_with_no_records_is_refused_at_the_byte_that_does_not_decode(write):
    with pytest.raises(InputError, match=r"f:301: the byte \\xe9 does not decode"):
        read_text(write("Zoë\n".encode() * 300 + b"Ren\xe9\n"))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_record_that_does_not_decode_is_quarantined_and_no_other_is_touched(write, layout):
    dump = write(LAYOUTS[layout].encode().replace(b"Hashing", b"Hash\xffing"))
    network = hinflow.open_network(dump, encoding="utf-8")
    assert network.ids("Paper").to_pylist() == ["1", "3000000000"]
    assert "Zoë Müller" in network.names("Author").to_pylist()
    [(reason, kept)] = rows(network, "set_aside", "reason", "text")
    assert (reason, "Hash\\xffing" in kept) == (ADVICE, True)


@pytest.mark.parametrize(
    "record",
    [
        b"@article{%s,\n title = {%s},\n year = 2020\n}\n",
        b"TY  - JOUR\nID  - %s\nTI  - %s\nER  - \n",
        b'<article key="%s"><title>%s</title></article>\n',
    ],
    ids=["bibtex", "ris", "dblp"],
)
def test_so_is_one_of_an_export(write, record):
    body = record % (b"a", b"Ba\xffd") + record % (b"b", "Zoë".encode())
    network = hinflow.open_network(
        write(b"<dblp>%s</dblp>" % body if body[:1] == b"<" else body), encoding="utf-8"
    )
    assert network.names("Paper").to_pylist() == ["Zoë"]
    assert rows(network, "set_aside", "line", "reason") == [(1, ADVICE)]


def test_a_stray_byte_late_in_a_large_utf8_file_costs_one_record(write):
    papers = json_lines([{"id": str(n), "title": "Zoë " + "x" * 90} for n in range(12_000)]).encode()
    network = hinflow.open_network(write(papers.replace(b'"11000", "title": "', b'"11000", "title": "\xff')))
    assert rows(network, "set_aside", "line", "reason") == [(11_001, ADVICE)]
    assert set(network.names("Paper").to_pylist()) == {"Zoë " + "x" * 90}


def test_a_row_of_a_link_table_that_does_not_decode_is_quarantined(write):
    write(b"a,b\nc,\xff\n", "t")
    described = write(b"nodes: {N: {}}\nedges: {L: {from: N, to: N, file: t, encoding: utf-8}}", "n.yaml")
    assert rows(hinflow.open_network(described), "set_aside", "line", "reason", "text") == [
        (2, ADVICE, "c,\\xff")
    ]


@pytest.mark.parametrize("row", [b"a\tp\t%s\n", b"a,p,%s\n", b'<u:a> <u:p> "%s" .\n'])
def test_a_triple_that_does_not_decode_is_a_bad_line(write, row):
    file = write(row % b"b" + row % b"\xff" + row % b"c")
    with hinflow.reading_as("utf-8"):
        reading = read_triples([file], skip_bad_lines=True)
        with pytest.raises(InputError, match="f:2: the byte"):
            read_triples([file])
    assert (reading.statements, [bad[1:3] for bad in reading.skipped]) == (2, [(2, ADVICE)])


def test_the_stated_encoding_reaches_networks_triples_and_drafts_and_is_part_of_the_cache_key(write):
    dump = write('{"id": 1, "title": "Jürgen"}'.encode("mac_roman"))
    triples = write("Jürgen\tknows\tb\n".encode("mac_roman"), "g.tsv")
    assert "Jürgen" not in hinflow.open_network(triples).ids("Entity").to_pylist()
    assert hinflow.open_network(dump).names("Paper").to_pylist() != ["Jürgen"]
    with hinflow.reading_as("mac_roman"):
        assert hinflow.open_network(dump).names("Paper").to_pylist() == ["Jürgen"]
        assert "Jürgen" in hinflow.open_network(triples).ids("Entity").to_pylist()
        assert [draft.title for draft in read_drafts(dump)] == ["Jürgen"]
    with pytest.raises(InputError, match="unknown encoding 'klingon'"):
        hinflow.open_network(dump, encoding="klingon")


def test_a_question_in_the_shell_takes_the_encoding(cli, write):
    dump = write('{"id": 1, "title": "T", "authors": ["Jürgen"]}'.encode("cp850"))
    done = cli("paths", "AP", "--network", dump, "--encoding", "cp850", "--format", "json", check=True)
    assert "Jürgen" in json.loads(done.stdout)[0].values()


def test_the_real_latin_1_tables_are_read_right(data):
    network = hinflow.open_network(data / "dbis")
    assert (network.size("Author"), network.size("Venue")) == (60_694, 464)
    assert {"aStéphaneAyache", "aMarcoPötke"} <= set(network.names("Author").to_pylist())
    assert "vMobilitätundInformationssysteme" in network.names("Venue").to_pylist()
