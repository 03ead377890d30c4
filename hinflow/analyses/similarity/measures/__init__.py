"""One module for each measure, named as users name it."""

from pkgutil import iter_modules

from hinflow.errors import InputError, did_you_mean


def measure_names() -> list[str]:
    return [module.name for module in iter_modules(__path__)]


def measure_name(given: str) -> str:
    known = measure_names()
    if given.lower() not in known:
        hint = did_you_mean(given, known)
        raise InputError(f"unknown measure {given!r}.{hint} The measures are {', '.join(known)}.")
    return given.lower()
