"""One spelling for what a dump spells in several ways."""

import html
import re
import unicodedata
from functools import lru_cache
from html.entities import html5
from urllib.parse import unquote

_ENTITY = re.compile(r"&(?:amp;)*(#\d{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z][A-Za-z0-9]{1,31});")
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u2060\ufeff]")
_DOI = re.compile(r"10\.\d[\d.]{0,30}+/\S+")
_KINDS = {
    "article": "jour j journal journalarticle articlejournal ejour ieeejournals ieeemagazines journals",
    "conference": "conf cpaper c inproceedings conferencepaper proceedingsarticle proceedingspaper "
    "paperconference conferenceproceedingsarticle proceeding ieeeconferences conferences",
    "chapter": "chap incollection inbook bookchapter booksection",
    "book": "b monograph editedbook edbook",
    "thesis": "thes phdthesis mastersthesis dissertation",
    "report": "rprt techreport",
    "preprint": "postedcontent repository",
    "editorial": "editorialmaterial",
    "dataset": "data",
    "other": "gen misc",
}
_KIND_OF = {spelling: kind for kind, spellings in _KINDS.items() for spelling in spellings.split()}


def unescaped(text: str) -> str:
    """HTML entities as their characters. Unlike a browser this asks for the semicolon: 'R&D&copy' stays."""
    return _ENTITY.sub(_character, text) if "&" in text else text


def prose(text: str | None) -> str | None:
    """A title or an abstract with entities resolved, accents composed, spaces plain and ends trimmed."""
    if not text:
        return None
    if "&" in text:
        text = unescaped(text)
    if "\0" in text:
        text = text.replace("\0", "")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    return text.strip() or None


def normal_name(name: str | None) -> str | None:
    """The name under which an author or a venue is one vertex. Case and accents still tell names apart."""
    if not name:
        return None
    if "&" in name or not name.isascii() or not name.isprintable():
        name = _INVISIBLE.sub("", unescaped(name))
        name = unicodedata.normalize("NFKC", name.replace("´", "'")).replace("’", "'")
    return " ".join(name.split()) or None


def bare_doi(text: object) -> str | None:
    """The DOI within a text or a URL, in lower case, since DOIs ignore it."""
    if not isinstance(text, str):
        return None
    found = _DOI.search(unescaped(unquote(text) if "%" in text else text))
    return found[0].lower().rstrip(".,;") if found else None


@lru_cache(maxsize=256)
def publication_kind(name: str) -> str | None:
    """One word for what the sources call a kind of publication. Other kinds keep their names."""
    name = name.partition(";")[0]
    return _KIND_OF.get(re.sub(r"[\W_]", "", name.lower())) or name.strip().lower() or None


def _character(entity: re.Match[str]) -> str:
    if entity[1].startswith("#"):
        return html.unescape(f"&{entity[1]};")
    return html5.get(f"{entity[1]};", entity[0].replace("&amp;", "&"))
