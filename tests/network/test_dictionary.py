from pathlib import Path

from hinflow.graph.network.dictionary import data_dictionary

PAGE = Path(__file__).parents[2] / "docs" / "data-dictionary.md"


def test_the_data_dictionary_is_current():
    assert PAGE.read_text(encoding="utf-8") == data_dictionary(), (
        "run: python -m hinflow.graph.network.dictionary > docs/data-dictionary.md"
    )


def test_a_column_is_listed_with_its_declared_type_and_bounds():
    assert "| `weight` | `float64` | optional, ≥ 0, ≤ 1 |" in data_dictionary()
