"""`hinflow explore` and `hinflow mcp`, which serve a network to a browser and to an assistant."""

import json
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hinflow.base.runtime import progress
from hinflow.errors import InputError
from hinflow.interfaces.cli.formats import Format
from hinflow.interfaces.cli.interrupts import ending_on_signals
from hinflow.interfaces.cli.options import (
    AsWrittenOption,
    CorrectionsOption,
    EncodingOption,
    HomeOption,
    NetworkOption,
)
from hinflow.interfaces.cli.ticker import showing_progress
from hinflow.interfaces.questions.declaration import opened

if TYPE_CHECKING:
    from hinflow.interfaces.explorer.web.access import Token
    from hinflow.interfaces.explorer.web.desk import Desk


def explore(
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="[default: a free one]")] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    network: NetworkOption = None,
    topics: Annotated[bool, typer.Option("--topics", help="Train topics for the --network.")] = False,
    keywords: Annotated[bool, typer.Option("--keywords", help="Add its keywords as vertices.")] = False,
    form: Annotated[Format, typer.Option("--format", help="table, or json for one line.")] = Format.TABLE,
    home: HomeOption = None,
    encoding: EncodingOption = None,
    as_written: AsWrittenOption = False,
    corrections: CorrectionsOption = None,
) -> None:
    """Search and browse a network in the browser, on this machine only. Ctrl-C ends it.

    It only reads, and starts no JVM. With no --network it follows the published snapshot.

    \b
    Examples:
      hinflow explore
      hinflow explore --network hetionet/network.yaml --port 8765 --no-browser
    """
    from hinflow.interfaces.explorer.web.local_server import serve
    from hinflow.pipeline.services.stack import airflow_url

    if form not in (Format.TABLE, Format.JSON):
        raise InputError("explore prints its address as a table or as JSON.")
    if (topics or keywords) and network is None:
        raise InputError("--topics and --keywords go with --network.")

    def announce(url: str, token: "Token") -> None:
        starting.close()
        if form is Format.JSON:
            print(json.dumps({"url": url, "token": token.value}), flush=True)
        else:
            print(f"{url}?token={token.value}", flush=True)
            print("The explorer is at that address. Ctrl-C ends it.", file=sys.stderr)
        if not no_browser:
            address = f"{url}?token={token.ticket()}"
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with ending_on_signals(), ExitStack() as starting:
        starting.enter_context(showing_progress())
        layers = ["Topic"] * topics + ["Keyword"] * keywords
        with _desk(network, encoding, as_written, corrections, *layers) as desk:
            starting.enter_context(progress.task("Indexing the network"))
            serve(desk, port, partial(airflow_url, desk.home), announce)


def mcp(
    network: NetworkOption = None,
    home: HomeOption = None,
    encoding: EncodingOption = None,
    as_written: AsWrittenOption = False,
    corrections: CorrectionsOption = None,
) -> None:
    """Let an assistant ask the questions: a Model Context Protocol server on standard input and output.

    It only reads, and starts no JVM. With no --network it follows the published snapshot.

    \b
    Examples:
      hinflow mcp
      hinflow mcp --network hetionet/network.yaml
    """
    import asyncio

    from hinflow.interfaces.explorer.mcp_server import serve_on_stdio

    with ending_on_signals(), _desk(network, encoding, as_written, corrections) as desk:
        asyncio.run(serve_on_stdio(desk))


@contextmanager
def _desk(
    network: str | None, encoding: str | None, as_written: bool, corrections: list[Path] | None, *layers: str
) -> Iterator["Desk"]:
    from hinflow.base.io.encoding import reading_as
    from hinflow.base.state.home import Home
    from hinflow.interfaces.explorer.web.desk import Desk, Given
    from hinflow.pipeline.settings import read_settings
    from hinflow.sources.settings import resolving

    with reading_as(encoding), resolving(as_written, corrections):
        settings, held = read_settings(Home.of()).explorer, opened(network, *layers)
    # The commands that pages show must work in any folder.
    spec = str(Path(network).absolute()) if network and Path(network).exists() else network
    reading = [f"--corrections={file.expanduser().absolute()}" for file in corrections or ()]
    reading += ["--as-written"] * as_written
    given = Given(spec, str(held.location), tuple(reading)) if spec else None
    if given is None:
        del held  # Its lease would keep the snapshot after the next is published.
    with closing(Desk(Home.of(), settings, given)) as desk:
        yield desk
