"""The questions that a network can be asked. Each is one function with `@question`, in any module here.

The Python function, the command, the form of `hinflow_query`, the HTTP route and the MCP tool all derive
from it. Every command imports these modules, so they import their libraries inside their functions.
"""

from importlib import import_module
from pkgutil import iter_modules

from hinflow.interfaces.questions.declaration import Question


def declared_questions() -> dict[str, Question]:
    """By their Python names, such as `similar` and `rules.mine`."""
    modules = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]
    found = (getattr(value, "question", None) for module in modules for value in vars(module).values())
    return {each.name: each for each in found if isinstance(each, Question)}
