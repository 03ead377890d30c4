"""The keys of a manifest's `dropped`. A reason that never applied is absent."""

REPEATED_RECORD = "repeated_record"
SET_ASIDE = "set_aside"
OUTSIDE_YEARS = "outside_years"
OTHER_VENUE = "other_venue"
RETIRED_WORK = "retired_work"

OF_RECORDS = (REPEATED_RECORD, SET_ASIDE, OUTSIDE_YEARS, OTHER_VENUE, RETIRED_WORK)
"""A dump's records are its papers plus these."""

REPEATED_LINK = "repeated_link"
SELF_CITATION = "self_citation"
OUTSIDE_REFERENCE = "outside_reference"
UNNAMED_AUTHOR = "unnamed_author"
REFERENCE_WITHOUT_ID = "reference_without_id"
UNREADABLE_YEAR = "unreadable_year"

MERGED_BY_DOI = "merged_by_doi"
MERGED_BY_TITLE = "merged_by_title"
MERGED_AUTHOR = "merged_author"

# The keys of a manifest's `unused`: what a reader saw, and the graph has no place or no evidence for.
EDITOR = "editor"
UNPLACED_ADDRESS = "address_without_author"
UNPLACED_AUTHOR_ID = "id_without_author"
CUT_OFF_AUTHORS = "cut_off_author_list"
CUT_OFF_VENUE = "cut_off_venue"
NOT_A_PAPER = "not_a_paper"
OTHER_SHEET = "sheet_without_papers"

UNUSED_IN_WORDS = {
    EDITOR: "Editors",
    UNPLACED_ADDRESS: "Addresses that are not shown to be any author's",
    UNPLACED_AUTHOR_ID: "Ids and ORCIDs that are not shown to be any author's",
    CUT_OFF_AUTHORS: "Lists of authors that the source cut short",
    CUT_OFF_VENUE: "Venues whose names the source cut short",
    NOT_A_PAPER: "Entries that are no papers",
    OTHER_SHEET: "Sheets that hold no papers",
}
