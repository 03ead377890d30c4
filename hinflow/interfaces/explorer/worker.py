"""A process that answers one question at a time. Its server may kill it, and starts another when needed."""

import logging
import os
import re
import resource
import signal
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path

import msgspec

from hinflow.base.runtime.machine import in_units
from hinflow.base.runtime.notes import collecting_notes
from hinflow.base.state.home import Home
from hinflow.errors import HinflowError, InputError
from hinflow.interfaces.explorer import messages
from hinflow.interfaces.explorer.answers.answer import PageAnswer
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.answers.saved_table import as_csv
from hinflow.interfaces.explorer.messages import RefusalError, Request
from hinflow.interfaces.explorer.questions import KINDS, SAVED_ROWS, SHOWN_ROWS

_MOST_BYTES = 64 << 20
_MODULES = {
    "overview": ("about",),
    "vertex_page": ("vertex", "related"),
    "suggestions": ("prepare", "recommend"),
    "drawn_reasons": ("reasons",),
    "find_entries": ("bibliography",),
    "bibtex_files": ("bibtex",),
    "declared_answers": ("declared",),
    "field_pages": ("makemap", "points", "profile", "located", "spots"),
    "own_questions": ("parse", "summed"),
}
"""Each has a function of each of those names. A worker imports only what its lane asks for."""
_FLAG, _IN_SENTENCE = r"(?<= )--[a-z][a-z-]+", r"(?:[^.]|\.(?=\S))*"
_CLAUSE_WITH_FLAG = re.compile(rf",? or (?:add|give|raise) {_FLAG}{_IN_SENTENCE}")
_SENTENCE_WITH_FLAG = re.compile(rf"(?<=\.) (?={_IN_SENTENCE}{_FLAG}){_IN_SENTENCE}\.")


class Worker:
    def __init__(self) -> None:
        self._network: IndexedNetwork | None = None
        self._snapshot = ""

    def reply(self, request: Request) -> bytes:
        rows = 0
        try:
            return messages.ANSWER + self._answer(request)
        except RefusalError as error:
            status, cause, rows = error.status, str(error), error.rows
        except MemoryError:
            status, cause = messages.TOO_HEAVY, "It ran out of memory."
        except HinflowError as error:
            status = messages.BAD_INPUT if isinstance(error, InputError) else messages.FAULT
            is_for_program = request.kind == "declared" and request.question["view"] != "page"
            cause = str(error) if is_for_program else _for_a_page(str(error))
        except Exception as error:
            logging.getLogger().exception("The explorer failed at %s.", request.kind)
            status, cause = messages.FAULT, f"{type(error).__name__}: {error}. The server's log has more."
        return messages.REFUSAL + msgspec.json.encode([status, cause.encode(errors="replace").decode(), rows])

    def _answer(self, request: Request) -> bytes:
        module = next(name for name, kinds in _MODULES.items() if request.kind in kinds)
        with messages.unlimited():
            function = getattr(import_module(f"hinflow.interfaces.explorer.answers.{module}"), request.kind)
            if self._network is None or self._snapshot != request.snapshot:
                self._network = None
                self._network, self._snapshot = IndexedNetwork(request.snapshot, Home.of()), request.snapshot
        self._network.options = request.options
        question = msgspec.convert(request.question, KINDS[request.kind])
        with collecting_notes() as notes:
            found = function(self._network, question)
            if not isinstance(found, PageAnswer):
                return _within_size(msgspec.json.encode(found))
            view = found.view(SAVED_ROWS if request.csv else SHOWN_ROWS)
        if request.csv:
            return _within_size(as_csv(view))
        is_too_long = "rows" in view and int(view["total"]) > SAVED_ROWS
        view |= question.elsewhere(request.options, SHOWN_ROWS if is_too_long else None)
        view["notes"] = [*map(_for_a_page, dict.fromkeys([*notes, *found.notes]))]
        return _within_size(msgspec.json.encode(view))


def _for_a_page(message: str) -> str:
    """Without the advice that names a command's option. Further lines quote the user's own text."""
    told, *quoted = message.split("\n")
    return "\n".join([_SENTENCE_WITH_FLAG.sub("", _CLAUSE_WITH_FLAG.sub("", told)), *quoted])


def _within_size(content: bytes) -> bytes:
    if len(content) > _MOST_BYTES:
        raise RefusalError(messages.TOO_HEAVY, f"The answer is larger than {in_units(_MOST_BYTES)}.")
    return content


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os.kill(os.getpid(), signal.SIGKILL)


def serve(line: Connection, idle_seconds: float) -> None:
    """Until the server hangs up, or asks nothing for so long. Ending frees the memory and the snapshot."""
    sending = threading.Lock()

    def send(message: bytes) -> None:
        with sending:
            line.send_bytes(message)

    messages.listeners.append(send)
    worker = Worker()
    with suppress(EOFError, ConnectionError):
        send(messages.RESUME)
        while line.poll(idle_seconds):
            send(worker.reply(msgspec.json.decode(line.recv_bytes(), type=Request)))


if __name__ == "__main__":
    logging.basicConfig()
    logging.getLogger("hinflow").setLevel(logging.ERROR)
    threading.Thread(target=_end_with, args=[os.getppid()], daemon=True).start()
    os.nice(int(sys.argv[3]))
    with suppress(OSError, ValueError):
        # Each mapped array holds a descriptor, and a knowledge graph has hundreds of link types.
        resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with suppress(OSError):
        # Short of memory, Linux then ends a worker, and not the server.
        Path("/proc/self/oom_score_adj").write_text("1000")
    serve(Connection(int(sys.argv[1])), float(sys.argv[2]))
    os._exit(0)
