"""Matching written references, judged by the DOIs that are hidden from them.

The arguments are exports of Web of Science or Scopus. Each is read by itself.
"""

import argparse
import re
import tempfile
import time
from collections import Counter
from math import comb
from pathlib import Path

import pyarrow as pa

from benchmarks.measure import record
from hinflow.base.runtime.sql import database
from hinflow.sources.derive.record_draft import RecordDraft
from hinflow.sources.derive.record_set import RECORDS, RecordSet
from hinflow.sources.resolution.references import resolve_references
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage

_DOI = re.compile(r"(?i)(?:,? (?:DOI:? ?)+\[?|https?://\S*|\b)10\.\d{4}.*")


def hidden(text: str | None) -> str | None:
    return text and _DOI.sub("", text)


def without_dois(rows: pa.RecordBatch) -> pa.RecordBatch:
    texts = [own and [*map(hidden, own)] for own in rows["reference_texts"].to_pylist()]
    changed = {"reference_texts": texts, "references": [None] * len(rows)}
    return pa.record_batch({name: changed.get(name, rows[name]) for name in rows.column_names}, rows.schema)


def judge(file: Path, folder: Path, mistakes: bool) -> Counter[str]:
    stage([file], folder / "batch", SourceSettings(), resolve=False)
    with database(folder) as db:
        given = RecordSet.open(db, folder / "batch" / RECORDS)
        draft = RecordDraft(db, folder / "hidden")
        given.link_parts(given.parts, draft.path)
        draft.add([draft.rewritten(source, without_dois) for source in given.sources])
        start = time.process_time()
        records = draft.seal(resolve_references)
        counts = Counter({"CPU milliseconds": round(1000 * (time.process_time() - start))})
        papers = db.sql(
            f'SELECT id, doi, reference_texts, "references" FROM {given.rows("papers")}'
        ).fetchall()
        found = db.sql(f"SELECT id, text, type, target FROM {records.rows('references')}").fetchall()
    targets = {(key, text): (kind, target) for key, text, kind, target in found}
    doi_of = {key: doi for key, doi, _, _ in papers}
    inside, outside = set(doi_of.values()), set()
    for key, _, texts, dois in papers:
        counts["references"] += len(texts or ())
        for text, doi in zip(texts or (), dois or (), strict=False):
            if not (text and doi):
                continue
            kind, target = targets.get((key, hidden(text)), (None, (key, text)))
            # Web of Science may list several DOIs for one work.
            is_right = kind == "Paper" and str(doi_of[target]) in text.lower()
            if kind == "Paper" and not doi_of[target]:
                counts["matched with a paper that has no DOI to judge by"] += 1
                continue
            counts.update({"with a DOI": 1, "to papers": is_right or doi in inside})
            counts.update({"matched": kind == "Paper", "right": is_right})
            if kind != "Paper" and doi not in inside:
                outside.add((key, doi, target))
            elif mistakes and not is_right:
                print(f"{file.name}: {text} was taken for {kind} {doi_of.get(target)}")
    for name, keys in {"true pairs": [1], "joined pairs": [2], "right pairs": [1, 2]}.items():
        sizes = Counter(tuple(row[at] for at in keys) for row in outside)
        counts[name] = sum(comb(size, 2) for size in sizes.values())
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--mistakes", action="store_true", help="print each wrong or missed paper")
    options, total = parser.parse_args(), Counter[str]()
    for file in options.files:
        with tempfile.TemporaryDirectory() as folder:
            total += judge(file, Path(folder), options.mistakes)
    shares = {
        "precision": total["right"] / max(total["matched"], 1),
        "recall": total["right"] / max(total["to papers"], 1),
        "precision of outside works": total["right pairs"] / max(total["joined pairs"], 1),
        "recall of outside works": total["right pairs"] / max(total["true pairs"], 1),
    }
    record("references", "hidden DOIs", {"files": len(options.files), **total, **shares})


if __name__ == "__main__":
    main()
