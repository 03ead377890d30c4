"""Tells the mapping of JSON or of a table from its keys or headings."""

import re
from collections.abc import Collection, Mapping

from hinflow.sources.fields.field_mapping import Fields, known_mappings

# In lower case, without spaces and punctuation; the best first.
_USUAL = {
    "id": "utuniquewosid ut id eid paperid publicationid articleid lensid corduid pmid arxivid key",
    "title": "title titles documenttitle articletitle papertitle itemtitle ti dctitle",
    "subtitle": "subtitle",
    "year": "year publicationyear pubyear py yearpublished publicationdate date published publisheddate "
    "publishtime datepublished coverdate pubdate dcdateissued",
    "abstract": "abstract abstracts abstractnote ab summary summaries dcdescriptionabstract",
    "doi": "doi di itemdoi paperdoi articledoi dcidentifierdoi",
    "kind": "documenttype doctype itemtype publicationtype contenttype dt type typeofreference",
    "keywords": "keywords authorkeywords de keyword manualtags indexkeywords ieeeterms categories terms "
    "dcsubject",
    "venue": "venue sourcetitle journal journalname journaltitle publicationtitle publicationname "
    "journalbook booktitle anthologytitle conference conferencename containertitle publication so "
    "sourcetitleanthologytitle",
    "issn": "issn issns eissn",
    "authors": "authorfullnames af authornamesdeduped authors author authornames authorlist creators au "
    "dccontributorauthor",
    "author_ids": "authorsid authorids authorid researcherid",
    "orcids": "orcids orcid authororcids",
    "affiliations": "authoraffiliations authoraffiliation authorsaffiliations authorswithaffiliations "
    "addresses c1 affiliations affiliation",
    "editors": "editors editor bookeditors dccontributoreditor",
    "references": "references citedreferences cr referenceids refs internalreferences referencedois",
    "volume": "volume journalvolume vol dcdescriptionvolume",
    "issue": "issue issuenumber journalissue",
    "pages": "pages pagination page pagestart startpage firstpage bp dcidentifierpages",
    "last_page": "pageend endpage lastpage",
    "citation_count": "citedby citedbycount timescited timescitedwoscore citationcount ncitation cites "
    "citingworkscount articlecitationcount citationcountcrossref",
    "reference_count": "referencecount citedreferencecount referencedworkscount pubscitedcrossref",
    # A change here changes the ids of users' papers.
    "distinct_by": "pages pagestart startpage bp issue volume",
}
_OF_PAPERS = {"authors", "venue", "references", "abstract", "doi", "author_ids"}


def mapping_of(keys: Collection[str]) -> tuple[str, Fields] | None:
    """The name and the mapping of a service whose records have these keys."""
    for name, known in known_mappings().items():
        if any(all(key in keys for key in entry.split()) for entry in known.evidence):
            return name, known.fields
    return None


def plain_heading(heading: str) -> str:
    """DSpace ends a heading with a language, as in `dc.title[en_US]`."""
    return re.sub(r"\[\w{0,5}\]$|[\W_]", "", heading.lower())


def usual_fields(headings: Collection[str], least: int = 1, own: Mapping[str, str] = {}) -> Fields | None:
    """The mapping of a table that has a title and `least` other columns that only papers have.

    `own` has, by field, the headings that take the place of the usual ones.
    """
    spelled: dict[str, list[str]] = {}
    for heading in headings:
        if len(heading) < 40 and not re.search("[/:<]", re.sub("(?i)/(book|s|anthology)", "", heading)):
            spelled.setdefault(plain_heading(heading), []).append(heading)
    found = {
        field: tuple(heading for name in names.split() for heading in spelled.get(name, ()))
        for field, names in {**_USUAL, **own}.items()
    }
    if not found["title"] or sum(bool(found[field]) for field in _OF_PAPERS) < least:
        return None
    # Two kinds of id in one network would never meet.
    return Fields(**{**found, "id": found["id"][:1]})
