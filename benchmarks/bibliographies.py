"""Staging dblp.xml and OpenAlex works beside bare parsers, and merging by title on real records."""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain, combinations, count
from pathlib import Path

from lxml import etree

from benchmarks.measure import DATA, best_seconds, record, run_command
from benchmarks.parsing import bare_loop
from hinflow.base.runtime.sql import database
from hinflow.graph.network import Network
from hinflow.sources.derive.list_merges import merge_table
from hinflow.sources.drafts import Draft, read_drafts
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage

_SITE = "https://openalex.org/"
_WORDS = ["".join(random.Random(n).choices("abcdefghiklmnoprstu", k=3 + n % 7)) for n in range(5000)]


def dblp_records(papers: int) -> Iterator[str]:
    """The fields of dblp's articles. One name in ten has an entity, and one title in fifty has markup."""
    chance = random.Random(0)
    yield '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE dblp SYSTEM "dblp.dtd">\n<dblp>\n'
    for n in range(papers):
        people = (chance.randrange(papers // 2) for _ in range(1 + n % 5))
        names = (f"{_WORDS[a % 5000]}{'&ouml;' * (a % 10 == 0)} {_WORDS[a // 5000]}".title() for a in people)
        authors = "".join(f"<author>{name.replace('Ouml', 'ouml')}</author>\n" for name in names)
        title = " ".join(chance.choices(_WORDS, k=9)) + (" <i>k</i>" if n % 50 == 0 else "")
        venue = _WORDS[n * 2000 // papers]
        yield (
            f'<article mdate="2020-01-01" key="journals/{venue}/Paper{n}">\n{authors}'
            f"<title>{title}.</title>\n<pages>{n % 900}-{n % 900 + 12}</pages>\n"
            f"<year>{1990 + n % 35}</year>\n<volume>{n % 60}</volume>\n<journal>J. {venue}</journal>\n"
            f"<number>{n % 12}</number>\n<ee>https://doi.org/10.5555/J.{n}</ee>\n"
            f"<url>db/journals/{venue}/{venue}{n % 60}.html#Paper{n}</url>\n</article>"
        )
    yield "\n</dblp>\n"


def openalex_works(papers: int) -> Iterator[str]:
    """Works with OpenAlex's keys: three authorships, ten references, and an abstract for every other."""
    chance = random.Random(0)

    def named(letter: str, n: int, **more: object) -> dict[str, object]:
        return {
            "id": f"{_SITE}{letter}{n}",
            "display_name": f"{_WORDS[n % 5000]} {_WORDS[n // 5000]}",
            **more,
        }

    def place(n: int) -> dict[str, object]:
        source = named(
            "S", n, issn=["1234-5678"], is_oa=False, host_organization=f"{_SITE}P1", type="journal"
        )
        return {
            "is_oa": False,
            "landing_page_url": _SITE * 3,
            "pdf_url": None,
            "source": source,
            "license": None,
        }

    def authorship(n: int) -> str:
        college = named("I", n % 9000, ror=_SITE, country_code="NL", type="education", lineage=[f"{_SITE}I1"])
        raw = ["Department of " + " ".join(_WORDS[n % 4000 :][:6])]
        about = {"countries": ["NL"], "is_corresponding": False, "raw_affiliation_strings": raw}
        return json.dumps(
            {
                "author_position": "middle",
                "author": named("A", n, orcid=None),
                "institutions": [college],
                **about,
            }
        )

    def abstract() -> str:
        index = defaultdict(list)
        for at, word in enumerate(chance.choices(_WORDS[:220], k=150)):
            index[word].append(at)
        return json.dumps(index)

    topic = named("T", 1, score=0.99, subfield=named("F", 2), field=named("F", 3), domain=named("D", 4))
    unread = {
        "primary_topic": topic,
        "topics": [topic] * 3,
        "concepts": [named("C", n, wikidata=_SITE * 2, level=2, score=0.7109715) for n in range(10)],
        "locations": [place(1)] * 2,
        "related_works": [f"{_SITE}W{n:010}" for n in range(10)],
        "counts_by_year": [{"year": 2020 + n, "cited_by_count": n} for n in range(4)],
        "biblio": {"volume": "1", "issue": "2", "first_page": "3", "last_page": "4"},
    }
    rest = json.dumps({"keywords": [named("K", n, score=0.5) for n in range(5)], **unread})[1:]
    people = [authorship(n) for n in range(papers // 2)]
    abstracts, venues = [abstract() for _ in range(999)], [json.dumps(place(n)) for n in range(2000)]
    for n in range(papers):
        title = " ".join(chance.choices(_WORDS, k=9))
        cited = ", ".join(f'"{_SITE}W{chance.randrange(papers)}"' for _ in range(10))
        yield (
            f'{{"id": "{_SITE}W{n}", "doi": "https://doi.org/10.5555/{n}", "title": "{title}", '
            f'"display_name": "{title}", "publication_year": {1990 + n % 35}, "type": "article", '
            f'"primary_location": {venues[n % 2000]}, '
            f'"authorships": [{", ".join(chance.choices(people, k=3))}], '
            f'"abstract_inverted_index": {abstracts[n % 999] if n % 2 else "null"}, '
            f'"referenced_works": [{cited}], "updated_date": "2024-01-01T00:00:00", {rest}\n'
        )


def bare_iterparse(file: Path) -> None:
    for _, element in etree.iterparse(str(file), tag="article", load_dtd=True):
        element.clear()
        while element.getprevious() is not None:
            del element.getparent()[0]


def speed(file: Path, bare: Callable[[Path], None], repeats: int, memory: bool) -> dict[str, float]:
    loops, stagings, papers = [], [], 0
    for _ in range(repeats):
        with tempfile.TemporaryDirectory(dir=file.parent) as out:
            file.touch()
            loops.append(best_seconds(lambda: bare(file), 1))
            stagings.append(
                best_seconds(lambda: stage([file], Path(out), SourceSettings(as_written=True)), 1)
            )
            papers = Network(out).size("Paper")
    figures = {
        "papers": papers,
        "file_mib": round(file.stat().st_size / 2**20),
        "bare_seconds": round(min(loops), 2),
        "stage_seconds": round(min(stagings), 2),
        "ratio": round(min(stagings) / min(loops), 2),
    }
    if memory:
        with tempfile.TemporaryDirectory(dir=file.parent) as home:
            command = [sys.executable, "-m", "hinflow", "inspect", str(file), "--home", home]
            figures["peak_mib"] = round(run_command(command, stdout=subprocess.DEVNULL).peak_bytes / 2**20)
    return figures


Records = list[tuple[str, dict[str, object]]]
"""A file's records, each with what shows which paper it is."""


def dealt(restyled: bool) -> list[Records]:
    """Real records in two files. Those of one real id go to different files."""
    files: list[Records] = [[], []]
    chance, sides = random.Random(0), dict[str | None, int]()
    for draft in chain(read_drafts(DATA / "aminer/fields"), read_drafts(DATA / "openalex")):
        side = sides[draft.id] = 1 - sides.get(draft.id, chance.randrange(2))
        files[side].append((str(draft.id), _fields(draft, restyled and side == 1)))
    return files


def exported(files: list[Path]) -> list[Records]:
    """Of each export the records that have a DOI, once each."""
    return [[*{d.doi: _fields(d, False) for d in read_drafts(file) if d.doi}.items()] for file in files]


def _fields(draft: Draft, restyled: bool) -> dict[str, object]:
    title, names = draft.title or "", [name for _, name in draft.authors if name]
    if restyled:
        title, names = title.upper().rstrip("."), [f"{name.split()[-1]} {name[0]}." for name in names]
    return {"title": title, "year": draft.year, "authors": names, "venue": None if restyled else draft.venue}


def merging(work: Path, sources: list[Records]) -> dict[str, float]:
    """Merges the records under new ids, and lists the wrong and the missed pairs in `work`."""
    files, real, copies = [], list(chain(*sources)), defaultdict(list)
    numbers = count()
    for at, records in enumerate(sources):
        files.append(work / f"hidden-{at}.jsonl")
        files[-1].write_text("".join(json.dumps({"id": next(numbers), **own}) + "\n" for _, own in records))
    for number, (key, _) in enumerate(real):
        copies[key].append(number)
    with tempfile.TemporaryDirectory(dir=work) as folder:
        stage(files, Path(folder), SourceSettings(match_titles=True, as_written=True))
        with database() as db:
            merges = merge_table(db, Network(folder)).to_pylist()
    clusters: dict[str, list[int]] = {}
    for merge in (merge for merge in merges if merge["type"] == "Paper"):
        clusters.setdefault(merge["id"], [int(merge["id"])]).append(int(merge["merged_id"]))
    found, true = (
        {p for own in by.values() for p in combinations(sorted(own), 2)} for by in (clusters, copies)
    )
    errors = (["wrong" if (a, b) in found else "missed", real[a], real[b]] for a, b in sorted(found ^ true))
    (work / f"errors-{len(real)}.jsonl").write_text("".join(json.dumps(error) + "\n" for error in errors))
    right = len(found & true)
    figures = {"records": len(real), "true_pairs": len(true), "found_pairs": len(found), "right_pairs": right}
    return figures | {"precision": round(right / len(found), 3), "recall": round(right / len(true), 3)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, required=True, help="keeps the inputs between runs")
    parser.add_argument("--cases", nargs="*", default=["dblp", "openalex", "merging"])
    parser.add_argument("--papers", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=2, help="0 only makes the inputs")
    parser.add_argument("--memory", action="store_true", help="also run `hinflow inspect`, for its peak")
    parser.add_argument("--exports", nargs="+", type=Path, help="overlapping files to merge with DOIs hidden")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    (options.work / "dblp.dtd").write_text('<!ENTITY ouml "&#246;">')
    for case, lines, bare in (
        ("dblp", dblp_records, bare_iterparse),
        ("openalex", openalex_works, bare_loop),
    ):
        if case in options.cases:
            file, small = options.work / f"{case}-{options.papers}", options.work / f"{case}-first"
            for path, papers in ((small, 100), (file, options.papers)):
                if not path.exists():
                    with path.open("w") as out:
                        out.writelines(lines(papers))
            if options.repeats:
                # First, so that libraries and compiled kernels are loaded.
                speed(small, bare, 1, memory=False)
                record("bibliographies", case, speed(file, bare, options.repeats, options.memory))
    if "merging" in options.cases:
        record("bibliographies", "merging_restyled", merging(options.work, dealt(restyled=True)))
        record("bibliographies", "merging", merging(options.work, dealt(restyled=False)))
    if options.exports:
        record("bibliographies", "merging_exports", merging(options.work, exported(options.exports)))


if __name__ == "__main__":
    main()
