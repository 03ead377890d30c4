"""Finds the base of a plural or a past form among the forms that the corpus itself uses.

A stemmer would also merge 'integral' with 'integrable' and 'community' with 'communication', and a
dictionary lacks a field's own words, such as 'branes'.
"""

from collections.abc import Mapping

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


def base_form(form: str, counts: Mapping[str, float]) -> str:
    """The most frequent form of which `form` is an inflection, or else `form`."""
    if form in _UNINFLECTED or form.endswith(("ss", "is", "eed")):
        return form
    bases = [form.removesuffix(ending) + instead for ending, instead in _ENDINGS if form.endswith(ending)]
    return max(
        (base for base in bases if len(base) >= 3 and base in counts), key=counts.__getitem__, default=form
    )
