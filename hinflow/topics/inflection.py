"""Finds the base of a plural or a past form among the forms that the corpus itself uses.

A stemmer would also merge 'integral' with 'integrable' and 'community' with 'communication', and a
dictionary lacks a field's own words, such as 'branes'.
"""

from collections.abc import Container

_ENDINGS = (
    ("ies", "y"),
    ("s", ""),
    ("sses", "ss"),
    ("xes", "x"),
    ("ches", "ch"),
    ("shes", "sh"),
    ("ices", "ix"),
    ("ices", "ex"),
    ("yses", "ysis"),
    ("ied", "y"),
    ("ed", "e"),
    ("ed", ""),
)
_UNINFLECTED = frozenset({"news", "means", "bayes", "windows", "mills", "lens", "bias", "cons", "ios", "aes"})


def base_form(form: str, known: Container[str]) -> str:
    """The known form of which `form` is an inflection, or else `form`."""
    if form in _UNINFLECTED or form.endswith(("ss", "is", "eed")):
        return form
    for ending, replacement in _ENDINGS:
        if form.endswith(ending):
            base = form.removesuffix(ending) + replacement
            if len(base) >= (4 if ending == "ed" and base != "use" else 3) and base in known:
                return base
    return form
