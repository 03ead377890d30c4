"""Keeps what is no subject out of the topics: front matter, and the debris of bibliographic references."""

import pyarrow as pa
import pyarrow.compute as pc

from hinflow.sources.front_matter_titles import is_front_matter

# Each needs its number, since the same letters are terms elsewhere: "pp-wave", "web pages".
_DEBRIS = "(?i)" + "|".join(
    (
        r"\b(?:[ivxl]+ ?\+ ?)?\d+ ?pp(?:\.|[,;)\]]| ?$| +[^a-z ])",
        r"\b\d+ pages\b|\b(?:pp|pages)\b\.? ?\d+(?: ?[-–]+ ?\d+)?",
        r"\bvols?(?:\. ?| )(?:\d+|[ivx]+)\b|\bvolume \d+[,:;.)]|\bno\. ?\d+|\bissue \d+\b",
        r"\bis[bs]n(?:-1[03])?:? ?\d[\dx-]+|\bdoi:? ?10\.\d+/\S+",
        r"\bprice:? ?(?:us ?)?[$£€] ?\d[\d.,-]*|\bus ?\$ ?\d[\d.,]*",
    )
)


def without_front_matter(papers: pa.RecordBatch) -> pa.RecordBatch:
    found = is_front_matter(papers["title"])
    return papers.filter(~found) if found.any() else papers


def without_debris(text: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Page counts and ranges, volume numbers, ISBNs, DOIs and prices each become a full stop."""
    return pc.replace_substring_regex(text, _DEBRIS, " . ")
