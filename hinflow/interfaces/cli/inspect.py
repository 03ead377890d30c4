"""`hinflow inspect` and `hinflow generate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from hinflow.interfaces.cli.formats import Format
from hinflow.interfaces.cli.options import (
    AsWrittenOption,
    CorrectionsOption,
    EncodingOption,
    FormatOption,
    HomeOption,
    OutOption,
    refuse_writing_over,
)


def inspect(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE...", help="Files, folders, globs or URLs, or a network.yaml."),
    ],
    from_year: Annotated[int | None, typer.Option(help="Keep papers of this year or later.")] = None,
    to_year: Annotated[int | None, typer.Option(help="Keep papers of this year or earlier.")] = None,
    venue: Annotated[
        list[str] | None, typer.Option(help="Keep papers of this venue; * stands for any text. Repeatable.")
    ] = None,
    encoding: EncodingOption = None,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
    match_titles: Annotated[
        bool, typer.Option("--match-titles", help="Also merge papers by title, year and authors.")
    ] = False,
    as_written: AsWrittenOption = False,
    corrections: CorrectionsOption = None,
) -> None:
    """Read a dump and count what it holds. Starts no service."""
    import pyarrow as pa

    from hinflow.interfaces.cli.formats import chosen_format
    from hinflow.interfaces.cli.output import emit, emit_json
    from hinflow.sources import inspection

    form = chosen_format(form, out)
    refuse_writing_over(out, *sources)
    found = inspection.inspect(
        *sources,
        from_year=from_year,
        to_year=to_year,
        venues=venue or (),
        encoding=encoding,
        match_titles=match_titles,
        as_written=as_written,
        corrections=corrections,
    )
    if form is Format.JSON:
        emit_json(found, out)
        return
    sizes = found.tables or {
        name: getattr(found, name) for name in ("papers", "authors", "venues", "citations")
    }
    if found.front_matter:
        sizes = sizes | {"papers that are front matter": found.front_matter}
    counts = {"records": found.records, **sizes, **{f"dropped: {why}": n for why, n in found.dropped.items()}}
    counts |= {f"unused: {why}": count for why, count in found.unused.items()}
    print(f"Format: {found.format}{' (generated)' if found.generated else ''}", file=sys.stderr)
    if found.unread:
        fields = (f"{key} ({count:,})" if count else key for key, count in found.unread.items())
        print(f"Fields not read: {', '.join(fields)}", file=sys.stderr)
    emit(pa.table({"what": list(counts), "count": list(counts.values())}), form, out)


def generate(
    out: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write; an ending of .gz compresses.")],
    papers: Annotated[int, typer.Option(min=1, help="How many papers.")] = 2000,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same file.")] = 0,
    authors: Annotated[
        int | None, typer.Option(min=1, help="How many authors to draw from. [default: half the papers]")
    ] = None,
    venues: Annotated[
        int | None, typer.Option(min=1, help="How many venues to draw from. [default: √papers, at least 32]")
    ] = None,
    extra: Annotated[int, typer.Option(min=0, help="Append this many newer papers to the same records.")] = 0,
    truth: Annotated[
        Path | None, typer.Option(help="Also write who each authorship is, and each paper's community.")
    ] = None,
    distinct_names: Annotated[
        bool, typer.Option("--distinct-names", help="Give each person one spelling, and no namesake.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Write over files that exist.")] = False,
) -> None:
    """Write generated papers in the AMiner V10 layout."""
    from hinflow.sources.aminer import generator

    generator.generate(
        out,
        papers,
        seed,
        authors=authors,
        venues=venues,
        extra=extra,
        truth=truth,
        distinct_names=distinct_names,
        force=force,
    )
    print(f"Wrote {papers + extra:,} generated papers to {out}.", file=sys.stderr)
