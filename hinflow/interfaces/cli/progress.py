"""Shows a run's stages on stderr: a line as each ends, and how far those under way have come.

A terminal has that on one line that changes. Elsewhere a long stage gets a line now and then.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from msgspec.structs import replace
from rich.console import Console
from rich.text import Text

from hinflow.base.state.run_records import RunRecord, StageRecord
from hinflow.graph.store.summary import Difference
from hinflow.interfaces.cli.output import cell_text
from hinflow.pipeline.runs.stage_progress import progress_of
from hinflow.pipeline.services.launch import Watcher, difference_of

_STYLES = {"done": "green", "skipped": "dim", "failed": "bold red", "running": "yellow"}
_FIRST_LINE_SECONDS, _MOST_SECONDS_APART = 30, 300


@contextmanager
def showing_stages(describe: Callable[[Difference], Iterable[str]] | None = None) -> Iterator[Watcher]:
    """`describe` gives lines about the run's difference, which are shown as soon as that is known."""
    console = Console(stderr=True, highlight=False)
    shown: set[tuple[str, str, str]] = set()
    told_at: dict[tuple[str, float | None], float] = {}
    with console.status("Starting Airflow") as ticker:

        def watch(stages: list[StageRecord]) -> None:
            for stage in sorted(stages, key=lambda stage: stage.started or 0):
                news = (stage.task, stage.state, stage.note)
                # A running stage has a note only when it is being tried again.
                if (
                    news not in shown
                    and stage.state != "waiting"
                    and (stage.state != "running" or stage.note)
                ):
                    shown.add(news)
                    console.print(_line(stage), soft_wrap=True)
                    if stage.warning:
                        console.print(Text(cell_text(stage.warning), "yellow"), soft_wrap=True)
                    if describe and news[:2] == ("compare", "done") and stage.log:
                        found = difference_of(RunRecord(Path(stage.log).parents[1]))
                        for line in describe(found) if found else ():
                            console.print(Text(line), soft_wrap=True)
            running = [stage for stage in stages if stage.state == "running" and stage.started]
            if console.is_interactive:
                ticker.update(Text("\n".join(f"{s.title} {cell_text(progress_of(s))}" for s in running)))
                return
            for stage in running:
                spent, last = time.time() - (stage.started or 0), told_at.get((stage.task, stage.started), 0)
                if spent - last >= min(max(last, _FIRST_LINE_SECONDS), _MOST_SECONDS_APART):
                    told_at[stage.task, stage.started] = spent
                    console.print(_line(replace(stage, note=progress_of(stage))), soft_wrap=True)

        yield watch


def _line(stage: StageRecord) -> Text:
    seconds = f"{stage.seconds:.1f} s" if stage.seconds is not None and stage.state != "skipped" else ""
    # The cause of a failure is printed once, in full, when the run ends.
    note = "" if stage.state == "failed" else cell_text(stage.note)
    state = (f"{stage.state:<8}", _STYLES[stage.state])
    return Text.assemble(state, f"{stage.title:<32}{seconds:>9}  ", (note, "dim"))
