"""One module for each measure, named as users name it."""

from pkgutil import iter_modules


def measure_names() -> list[str]:
    return [module.name for module in iter_modules(__path__)]
