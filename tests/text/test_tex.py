import random
import re

import pytest

from hinflow.base.text.tex import MAX_NESTING, from_tex, plain_text, to_tex

SHOWN = {
    r"Ambj{\o}rn": "Ambjørn",
    r"Bj\o rn H\"au\ss{}ling": "Bjørn Häußling",
    r"Cveti\v c": "Cvetič",
    r"Ort\'{\i}n, Sarav\'\i, Fran\c{c}ois, K\" ors": "Ortín, Saraví, François, Körs",
    "M.~Ruiz--Altaba": "M. Ruiz–Altaba",
    r"$\alpha'$ corrections": "α′ corrections",
    r"Strings on $AdS_5\times{S^5}$ at $c\leq 1$": "Strings on AdS₅×S⁵ at c≤1",
    r"$SU(2)_{p,q}$, $Z_N$ and ${\cal N}=4$": "SU(2)_(p,q), Z_N and N=4",
    r"$\frac{1}{2}$ and $\sqrt{n+1}$ in $O(n\log n)$": "1/2 and √(n+1) in O(n log n)",
    r"\zeta function of $\CN=4$": "ζ function of CN=4",
    r"$P \not= NP$ at 10^{-17}m": "P ≠ NP at 10⁻¹⁷m",
    r"From $5 to $10 in M{\"u}nchen: C# and a_b": "From $5 to $10 in München: C# and a_b",
    r"``Kelp'' \& \emph{fern}: 50\% at ~90 in C--": "“Kelp” & fern: 50% at ~90 in C--",
    r"The \LaTeX{} Companion and the {\TeX}book": "The LaTeX Companion and the TeXbook",
    r"See \href{http://x/~a}{here}, \url{a_b}": "See http://x/~a here, a_b",
    r"un{balanced \o": "un{balanced ø",
}
ORDINARY = [
    "50% of $5",
    "US$5-$10, or 5$ and 6$",
    "A$AP and Ke$ha",
    r"C:\temp and D:\log\alpha",
    "a_b ~ x^2 #1 & {c, d}",
    r"Back\slash \n \\server, \d for a digit, a\.b",
    r"He said \"Out\" twice",
    "10~20 at http://x.edu/~ada -- `` ''",
    "un{balanced } } {",
]
PIECES = [
    *"{}{}$$\\^_~%&#[]' ",
    *re.findall(r"\S+", r"\' \" \c \o \alpha \frac \sqrt \emph \ensuremath \( \) \url \input \{ \} \\ -- ``"),
    "é",
    "中",
    "\n",
]


@pytest.mark.parametrize(("tex", "shown"), SHOWN.items())
def test_tex_is_shown_as_plain_text_and_written_as_tex_that_shows_the_same(tex, shown):
    assert plain_text(tex) == shown
    assert from_tex(to_tex(tex)) == shown


@pytest.mark.parametrize("text", ORDINARY)
def test_ordinary_text_stays_as_it_is_and_is_escaped_once(text):
    assert plain_text(text) == text
    assert from_tex(to_tex(text)) == text


def test_a_texts_own_tex_is_written_as_it_came():
    assert to_tex(r"Ambj{\o}rn on $\alpha'$ \& $AdS_5$: 50% of W_3") == (
        r"Ambj{\o}rn on $\alpha'$ \& $AdS_5$: 50\% of W\_3"
    )


def test_formulas_can_be_kept_while_the_rest_is_decoded():
    assert from_tex(r"{M}{\"o}bius \textsf{in} $k \le \ell$", keep_formulas=True) == r"Möbius in $k \le \ell$"


@pytest.mark.parametrize("opening", ["{", r"\hat{", r"\frac{", r"\cite[", r"\'", "^{", r"\("])
def test_nesting_past_the_limit_loses_no_word(opening):
    depth = 200 * MAX_NESTING
    assert "kelp" in from_tex(f"{opening * depth}1 kelp{'}' * depth}")


@pytest.mark.parametrize("seed", range(4))
def test_any_text_keeps_its_words_and_is_written_as_sound_tex(seed):
    chance = random.Random(seed)
    for _ in range(500):
        parts = [
            f" 0 word{n}x " if chance.random() < 0.2 else chance.choice(PIECES)
            for n in range(chance.randint(0, 30))
        ]
        text, words = "".join(parts), [part.split()[1] for part in parts if "word" in part]
        written = to_tex(text)
        for shown in (plain_text(text), from_tex(text), from_tex(text, keep_formulas=True), written):
            assert re.findall(r"word\d+x", shown) == words, text
        depths = [written.count("{", 0, end) - written.count("}", 0, end) for end in range(len(written) + 1)]
        assert (min(depths), depths[-1]) == (0, 0), text
        commands = re.findall(r"\\(?:[A-Za-z]+|.)", written)
        bare = re.sub(r"\\.", "", written)
        assert r"\input" not in commands, text
        assert (re.findall("[%&#]", bare), bare.count("$") % 2) == ([], 0), text
