"""How each reader's CPU time grows from a usual size to ten times it, on ordinary and on awkward input.

All input is generated. Each case runs in a process of its own, under a cap on memory and CPU time.
"""

import argparse
import io
import json
import logging
import multiprocessing
import re
import resource
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.bibliographies import dblp_records, openalex_works
from benchmarks.measure import record
from hinflow.base.text.addresses import affiliations
from hinflow.base.text.names import parse_names
from hinflow.base.text.tex import plain_text, to_tex
from hinflow.errors import InputError
from hinflow.sources.aminer.clean_records import Cleaner
from hinflow.sources.layouts import dump_members, layout_of
from hinflow.sources.rdf.triple_files import read_triples
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage

MEMORY_CAP, SECONDS_CAP = 2 << 30, 30
MOST_GROWTH = 25
"""Linear time gives 10, and quadratic time 100."""
_LEAST_SECONDS = 0.005
"""A shorter time is mostly noise, and counts as this."""
_RECORDS, _REPEATS = 400, 2_000
"""The usual sizes: of an ordinary file, and of the repeated piece within an awkward one."""

Maker = Callable[[int], str | bytes]


class Reader(NamedTuple):
    file: str
    read: Callable[[Path], object]
    ordinary: Maker
    """Takes the number of records."""
    awkward: list[str]
    """In each, what stands between « and » is repeated."""


def papers(file: Path) -> None:
    cleaner = Cleaner(SourceSettings())
    for _, _, batches in dump_members(file):
        for batch in batches:
            cleaner.clean(batch)


def triples(file: Path) -> None:
    read_triples([file])


def link_table(file: Path) -> None:
    described = file.with_name("network.yaml")
    described.write_text(
        "nodes: {Author: {}, Paper: {}}\n"
        f"edges: {{AP: {{from: Author, to: Paper, file: {file.name}, columns: {{from: a, to: p}}}}}}\n"
    )
    with tempfile.TemporaryDirectory() as out:
        stage([described], Path(out) / "snapshot", SourceSettings(as_written=True))


def each(template: str, before: str = "", after: str = "") -> Maker:
    """`§` stands for the record's number."""
    return lambda size: before + "".join(template.replace("§", str(n)) for n in range(size)) + after


def parquet(size: int) -> bytes:
    rows = [{"id": f"p{n}", "title": f"Kelp {n}", "authors": [f"Ila Norr{n}"]} for n in range(size)]
    pq.write_table(pa.Table.from_pylist(rows), sink := pa.BufferOutputStream())
    return bytes(sink.getvalue())


def workbook(size: int) -> bytes:
    def row(cells: Iterable[str]) -> str:
        texts = (f'<c t="inlineStr"><is><t>{cell}</t></is></c>' for cell in cells)
        return f"<row>{''.join(texts)}</row>"

    site = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    rows = row(["Title", "Authors"]) + "".join(row([f"Kelp {n}", f"Norr{n}, Ila"]) for n in range(size))
    link = '<Relationships><Relationship Id="r" Type="{}/{}" Target="{}"/></Relationships>'.format
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as book:
        book.writestr("[Content_Types].xml", "<Types/>")
        book.writestr("_rels/.rels", link(site, "officeDocument", "xl/workbook.xml"))
        book.writestr(
            "xl/workbook.xml",
            f'<workbook xmlns:r="{site}"><sheets><sheet name="S" r:id="r"/></sheets></workbook>',
        )
        book.writestr("xl/_rels/workbook.xml.rels", link(site, "worksheet", "worksheets/1.xml"))
        book.writestr("xl/worksheets/1.xml", f"<worksheet><sheetData>{rows}</sheetData></worksheet>")
    return packed.getvalue()


def inside(template: str, *values: str) -> list[str]:
    return [template.replace("§", value) for value in values]


_WORDS = "Tides of the inner moor at low water, and the growth of kelp under thick winter ice. " * 6
_NAMES = ("«Norr, I. and »", "«Norr§, Ila; »", "«a, »", "«{»", "«(»", "«I.a »", "« »x", "«et al »")
_PLACES = ("«[Norr, I] Reed Univ, Fen; »", "«[»", "«Norr, I (»", "«a, »", "«a@»", "«Place §; »")
_CITED = ("«10.»", "«Norr I.; »", "«10.5555/§, »", "«[|»", "«(1999) »")
_MARKUP = ("«<i »", "«<i>»", "«&amp;»", "«&#»")
_TEX = (
    r"«\cite[a »",
    r"«\hat{»«}»",
    "«$a »",
    r"«\(»",
    r"«\'»e",
    r"«\frac»" + "«1»",
    "«{»",
    r"«\url{»",
    r"« \"a»",
    r"«C:\a»{",
)
_BIBTEX = "@article{k, year={2020}, §}\n"
_RIS = "TY  - JOUR\nTI  - T\nAU  - Norr, I\nAU  - Osk, T\n§\nER  - \n"
_TABLE = "Title,Authors,Affiliations,References\n§\n"

READERS = {
    "TeX": Reader(
        "text",
        lambda file: to_tex(text := file.read_text()) + plain_text(text),
        each(r"Ambj{\o}rn on $\alpha'_{§}$ in \emph{AdS}, "),
        [*_TEX],
    ),
    "Names": Reader(
        "text", lambda file: parse_names(file.read_text()), each("van Norr§, Ila M.; "), [*_NAMES]
    ),
    "Addresses": Reader(
        "text",
        lambda file: affiliations(parse_names("Norr, I; Osk, T"), file.read_text()),
        each("[Norr, I] Reed Univ §, Fenby; "),
        [*_PLACES],
    ),
    "BibTeX": Reader(
        "a.bib",
        papers,
        each(
            f'@article{{k§,\n author={{N{{\\"o}}rr§, Ila and Osk, Tev}},\n'
            f" title={{{{K}}elp §}},\n abstract={{{_WORDS}}},\n year=2020\n}}\n"
        ),
        [
            *inside(
                _BIBTEX,
                "abstract={{x}«\n\n\n\n\n»",
                "«f§={a}, »",
                "title=«a # »b",
                "«x»",
                "« »x",
                "«% a\n»",
                "author={«Norr§, I and »}",
            ),
            *inside(
                "@article{k, year={2020}}\n§",
                "«@a{»",
                "«@a{k,t={{\n»",
                "«@\n»",
                "«@a{k,%\n»",
                "«@string{s§=s # s}\n»",
            ),
            "«@xdata{§, xdata={§1}}@misc{k§, xdata={§}}\n»",
        ],
    ),
    "RIS": Reader(
        "a.ris",
        papers,
        each(_RIS.replace("§", f"T2  - Letters §\nAB  - {_WORDS}\nAD  - Reed College\nDO  - 10.5555/§")),
        inside(
            _RIS,
            "AB  - a«\nword»",
            "CR  - «10.»",
            "N1  - References: «a b;\n»",
            "«AU  - N§, I\nAD  - N§, I, Reed\n»",
            "AD  - «a. »",
            "N1  - «Cited By »",
            "«\n\n\n»",
            "AD  - «aAD  - »",
        ),
    ),
    "Web of Science": Reader(
        "a.txt",
        papers,
        each(
            f"PT J\nAF Norr§, Ila\nTI Kelp §\nAB {_WORDS}\nC1 [Norr§, Ila] Reed Univ, Fen.\n"
            "CR Osk T, 2019, DOI 10.5555/§\nUT WOS:§\nER\n\n"
        ),
        inside(
            "PT J\nTI T\nAU Norr, I\n§\nER\n",
            "CR a«\n   b, DOI [10.1/§, 10.2/a]»",
            "C1 «[Norr, I; »",
            "OI «N§, I/0000-0002-1825-0097; »",
            "«PT J\n»",
        ),
    ),
    "MEDLINE": Reader(
        "a.nbib",
        papers,
        each(
            f"PMID- 1§\nTI  - Kelp §\nAB  - {_WORDS}\nFAU - Norr§, Ila\nAD  - Reed College.\nSO  - Lett.\n\n"
        ),
        inside(
            "PMID- 1\nTI  - T\n§\n",
            "«FAU - N§, I\nAD  - Reed §\n»",
            "AB  - a«\n      word»",
            "«LID - § [doi]\n»",
        ),
    ),
    "dblp.xml": Reader(
        "a.xml",
        papers,
        lambda size: "".join(dblp_records(10 * size)),
        inside(
            '<dblp><article key="a">§</article></dblp>',
            "«<i>»",
            "«<author>N§</author>»",
            "«<!-- -->»",
            "«<article »",
            "<title>«&amp;»</title>",
            "<ee>«doi.»</ee>",
        ),
    ),
    "AMiner's text": Reader(
        "a.txt",
        papers,
        each(f"#*Kelp §\n#@Ila Norr§,Tev Osk\n#t2020\n#cLetters\n#index§\n#%1\n#!{_WORDS}\n\n"),
        inside("#*T\n#index1\n§\n\n", "«#%§\n»", "#@«N§,»", "#!a«\nword»"),
    ),
    "AMiner's JSON": Reader(
        "a.json",
        papers,
        each(f'{{"id": "§", "title": "Kelp §", "authors": ["Ila Norr§"], "abstract": "{_WORDS}"}}\n'),
        inside(
            '{"id": "1", "title": "T", §}\n',
            '"x": «[»«]»',
            '"references": [«"§", »"a"]',
            '«"k§": 1, »"z": 1',
            '"abstract": "«\\\\»"',
        ),
    ),
    "OpenAlex": Reader("a.jsonl", papers, lambda size: "".join(openalex_works(size)), []),
    "Crossref": Reader(
        "a.jsonl",
        papers,
        each('{"DOI": "10.5555/§", "title": ["Kelp §"], "author": [{"given": "Ila", "family": "Norr§"}]}\n'),
        inside('{"DOI": "10.5555/1", "issued": {}, "author": [], "title": ["§"]}\n', *_MARKUP),
    ),
    "Tables of papers": Reader(
        "a.csv",
        papers,
        each('Kelp §,"Norr§, Ila; Osk, Tev",Reed College,"Osk T., (2019), 10.5555/§"\n', _TABLE[:-2]),
        [
            *inside(_TABLE.replace("§", 'T,"Norr, I",,"§"'), *_CITED),
            *inside(_TABLE, 'T,"«N§, I; »","«N§, I, Reed; »",', '"«a\n»', "T«,»", 'T,"«[»",,'),
        ],
    ),
    "Parquet": Reader("a.parquet", papers, parquet, []),
    "Workbooks": Reader("a.xlsx", papers, workbook, []),
    "N-Triples": Reader(
        "a.nt",
        triples,
        each("".join(f"<http://x/§> <http://x/p{n}> <http://x/1§> .\n" for n in range(10))),
        inside("<http://x/a> <http://x/p> § .\n", '"«\\"»"', "«<»"),
    ),
    "Turtle": Reader(
        "a.ttl",
        triples,
        each(':a§ :p :b§, :c§, :d§ ; :q [ :r "§" ] .\n', "@prefix : <http://x/> .\n"),
        inside(
            "@prefix : <http://x/> .\n:a :p § .\n",
            "«[ :p »:b« ]»",
            "«(»«)»",
            "«:b§, »:c",
            "«<< :a :p »:b« >>»",
        ),
    ),
    "Tables of triples": Reader(
        "a.tsv", triples, each("".join(f"a§\tp{n}\tb§\n" for n in range(10))), ["a\tp\tb\n«a\t»\n"]
    ),
    "Tables of links": Reader(
        "a.csv", link_table, each("".join(f"a§,p{n}§\n" for n in range(10)), "a,p\n"), ['a,p\n"«a\n»']
    ),
}


def repeated(template: str) -> Maker:
    def make(size: int) -> str:
        return re.sub("(?s)«(.*?)»", lambda piece: str(each(piece[1])(size)), template)

    return make


def seconds(reader: Reader, content: str | bytes) -> tuple[float, bool]:
    """The CPU time of all threads, and whether the input was refused."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / reader.file).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        start = time.process_time()
        try:
            reader.read(file)
        except InputError:
            return time.process_time() - start, True
        return time.process_time() - start, False


def measure(reader: Reader, make: Maker, size: int, answer: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS_CAP, SECONDS_CAP))
    # The first reading pays for imports and for compiled code. It is small, so that it fills no cache.
    seconds(reader, make(size // 20))
    usual, _ = seconds(reader, make(size))
    large, refused = seconds(reader, make(10 * size))
    answer.send(
        {
            "seconds": round(large, 3),
            "growth": round(large / max(usual, _LEAST_SECONDS), 1),
            "refused": refused,
        }
    )


def capped(reader: Reader, make: Maker, size: int) -> dict[str, Any] | None:
    """None if the process crashed or met a cap."""
    context = multiprocessing.get_context("fork")
    answers, answer = context.Pipe(duplex=False)
    process = context.Process(target=measure, args=(reader, make, size, answer))
    process.start()
    process.join()
    return dict(answers.recv()) if answers.poll() else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readers", nargs="+", choices=READERS, default=list(READERS))
    logging.disable(logging.WARNING)
    # So that no case imports these for itself.
    pa.array([layout_of("")])
    failed = []
    for name in parser.parse_args().readers:
        reader = READERS[name]
        found = {text: capped(reader, repeated(text), _REPEATS) for text in reader.awkward}
        found["ordinary"] = ordinary = capped(reader, reader.ordinary, _RECORDS)
        failed += [(name, text, own) for text, own in found.items() if not own or own["growth"] > MOST_GROWTH]
        if ordinary and ordinary["refused"]:
            failed.append((name, "ordinary", ordinary))
        awkward = [own for text, own in found.items() if own and text != "ordinary"]
        record(
            "reader_growth",
            name,
            {
                "ordinary": ordinary,
                "awkward_cases": len(reader.awkward),
                "awkward_refused": sum(own["refused"] for own in awkward),
                "awkward_most_growth": max((own["growth"] for own in awkward), default=None),
                "awkward_most_seconds": max((own["seconds"] for own in awkward), default=None),
            },
        )
    if failed:
        sys.exit("\n".join(f"Failed: {json.dumps(case, ensure_ascii=False)}" for case in failed))


if __name__ == "__main__":
    main()
