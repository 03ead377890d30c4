"""Keeps the compiling of kernels, which happens once on a machine, out of a request's limits."""

from functools import cache

from numba.core import event

from hinflow.interfaces.explorer import messages


class _Compiling(event.Listener):
    def on_start(self, _: event.Event) -> None:
        messages.tell(messages.PAUSE)

    def on_end(self, _: event.Event) -> None:
        messages.tell(messages.RESUME)


@cache
def exempt_compiling() -> None:
    event.register("numba:compile", _Compiling())
