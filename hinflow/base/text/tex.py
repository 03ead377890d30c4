"""Reads the TeX in titles and names as plain text, and writes text as TeX.

No macro is expanded, so time is linear in the length. No word is lost: a command that is not known
leaves its name, and a brace or dollar with no partner is an ordinary character. Nothing raises.
"""

import re
import unicodedata
from enum import Enum, auto
from typing import NamedTuple

MAX_NESTING = 32
"""Of arguments within arguments. A command that lies deeper takes none, and what follows it is read on."""
MAY_BE_TEX = r"[\\$~]|[_^]\{"
"""A text with no match is not TeX. Arrow and DuckDB can run this pattern too."""


def _names(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


def _pairs(listed: str) -> dict[str, str]:
    words = listed.split()
    return dict(zip(words[::2], words[1::2], strict=True))


GREEK = _pairs(
    "alpha α beta β gamma γ delta δ epsilon ε zeta ζ eta η theta θ iota ι kappa κ lambda λ mu μ nu ν xi ξ "
    "pi π rho ρ sigma σ tau τ upsilon υ phi φ chi χ psi ψ omega ω"
)
_MATH_SYMBOLS = (
    GREEK
    | {name.title(): letter.upper() for name, letter in GREEK.items()}
    | {f"var{name}": GREEK[name] for name in ("epsilon", "theta", "kappa", "pi", "rho", "sigma", "phi")}
    | _pairs(
        "times × cdot · div ÷ pm ± mp ∓ ast * star ⋆ circ ∘ bullet • oplus ⊕ ominus ⊖ otimes ⊗ odot ⊙ "
        "bigoplus ⊕ bigotimes ⊗ ltimes ⋉ rtimes ⋊ wedge ∧ land ∧ vee ∨ lor ∨ neg ¬ lnot ¬ cup ∪ cap ∩ "
        "bigcup ∪ bigcap ∩ setminus ∖ wr ≀ le ≤ leq ≤ leqslant ≤ ge ≥ geq ≥ geqslant ≥ ne ≠ neq ≠ lt < gt > "
        "ll ≪ gg ≫ lesssim ≲ gtrsim ≳ sim ∼ simeq ≃ approx ≈ cong ≅ equiv ≡ propto ∝ prec ≺ succ ≻ in ∈ "
        "notin ∉ ni ∋ subset ⊂ supset ⊃ subseteq ⊆ supseteq ⊇ perp ⊥ bot ⊥ top ⊤ parallel ∥ mid | vert | "
        "Vert ‖ | ‖ models ⊨ vdash ⊢ to → rightarrow → longrightarrow → leftarrow ← gets ← mapsto ↦ "
        "leftrightarrow ↔ Rightarrow ⇒ Leftarrow ⇐ Leftrightarrow ⇔ uparrow ↑ downarrow ↓ infty ∞ "
        "partial ∂ nabla ∇ forall ∀ exists ∃ emptyset ∅ varnothing ∅ sum ∑ prod ∏ int ∫ oint ∮ ell ℓ hbar ℏ "
        "aleph ℵ wp ℘ Re ℜ Im ℑ imath ı jmath ȷ prime ′ dagger † ddagger ‡ sharp ♯ flat ♭ Box □ square □ "
        "diamond ⋄ triangle △ angle ∠ langle ⟨ rangle ⟩ lceil ⌈ rceil ⌉ lfloor ⌊ rfloor ⌋ lbrace { "
        "rbrace } lbrack [ rbrack ] cdots ⋯ colon : over / backslash \\"
    )
)
_TEXT_SYMBOLS = {f"text{name}": letter for name, letter in GREEK.items()} | _pairs(
    "o ø O Ø l ł L Ł i ı j ȷ aa å AA Å ae æ AE Æ oe œ OE Œ ss ß dh ð DH Ð dj đ DJ Đ th þ TH Þ ng ŋ NG Ŋ "
    "S § P ¶ dag † ddag ‡ pounds £ euro € copyright © textendash – textemdash — textquotesingle ' "
    'textquotedbl " textquoteleft ‘ textquoteright ’ textquotedblleft “ textquotedblright ” '
    "guillemotleft « guillemotright » glqq „ grqq “ textexclamdown ¡ textquestiondown ¿ textellipsis … "
    "textregistered ® texttrademark ™ textcopyright © textdegree ° textpm ± texttimes × textminus − "
    "textbullet • textperiodcentered · textdagger † textsection § textsterling £ texteuro € textdollar $ "
    "textless < textgreater > textbar | textunderscore _ textasciitilde ~ textasciicircum ^ "
    "textasciigrave ` textbackslash \\ textbraceleft { textbraceright } textordfeminine ª textordmasculine º "
    "hyphen - addat @ addslash / adddot . addcomma , addcolon :"
)
"""As in TeX, a space after one of these only ends its name."""
_OTHER_SYMBOLS = (
    {name: name for name in (*"&%$#_{}", "TeX", "LaTeX", "BibTeX", "XeTeX", "LuaTeX")}
    | _pairs("ldots … dots … LaTeXe LaTeX2e")
    | dict.fromkeys((*" \n\t,;:\\", "quad", "qquad", "newline", "par", "break", "thinspace", "space"), " ")
    | dict.fromkeys("-/!@", "")
)
_ACCENTS = _pairs(
    "` \u0300 ' \u0301 ^ \u0302 ~ \u0303 = \u0304 u \u0306 . \u0307 \" \u0308 r \u030a H \u030b v \u030c "
    "d \u0323 c \u0327 k \u0328 b \u0331 textcommabelow \u0326 grave \u0300 acute \u0301 hat \u0302 "
    "widehat \u0302 tilde \u0303 widetilde \u0303 bar \u0304 overline \u0304 breve \u0306 dot \u0307 "
    "ddot \u0308 check \u030c vec \u20d7 not \u0338"
)
_SCRIPTS = {
    "^": dict(zip("0123456789+-=()′*†∘", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾′*†°", strict=True)),
    "_": dict(zip("0123456789+-=()", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎", strict=True)),
}
_AS_SCRIPTS = {"textsuperscript": "^", "textsubscript": "_"}
_STYLES = _names(
    "emph text textrm textsf texttt textbf textit textsl textsc textup textmd textnormal mbox hbox underline "
    "mathrm mathsf mathtt mathbf mathit mathcal mathbb mathfrak mathscr mathnormal boldsymbol bm pmb Bbb "
    "frak operatorname mathop rm sf tt bf it sl sc em cal rmfamily sffamily ttfamily bfseries itshape "
    "scshape upshape normalfont boldmath tiny scriptsize footnotesize small normalsize large Large LARGE "
    "huge displaystyle textstyle scriptstyle left right big Big bigl bigr limits protect relax xspace "
    "nobreak noindent allowbreak MakeUppercase MakeLowercase NoCaseChange mkbibemph"
)
_UNPRINTED = _names("hspace vspace phantom hphantom vphantom color textcolor noopsort label")
"""Their first argument is a length, a colour or a key, and no word of the text."""
_OPERATORS = _names(
    "log ln lg exp sin cos tan cot sinh cosh tanh min max sup inf lim det dim ker deg gcd arg bmod"
)
_FRACTIONS = ("frac", "tfrac", "dfrac")
_QUOTES = ("enquote", "mkbibquote")
_KNOWN = frozenset(
    {*_MATH_SYMBOLS, *_TEXT_SYMBOLS, *_OTHER_SYMBOLS, *_ACCENTS, *_AS_SCRIPTS, *_STYLES, *_UNPRINTED}
    | {*_FRACTIONS, *_QUOTES, "sqrt", "ensuremath"}
)
_ESCAPES = str.maketrans(
    {special: f"\\{special}" for special in "&%$#_"}
    | {_TEXT_SYMBOLS[name]: f"\\{name}{{}}" for name in ("textbackslash", "textbraceleft", "textbraceright")}
    | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
)


class _Kind(Enum):
    TEXT = auto()
    LIGATURE = auto()
    LINK = auto()
    CODE_POINT = auto()
    FORMULA = auto()
    COMMAND = auto()
    SCRIPT = auto()
    OPEN = auto()
    CLOSE = auto()


class _Token(NamedTuple):
    kind: _Kind
    source: str


_SHARED = (
    r"(?P<CODE_POINT>\\unicode\{(?:[1-4]?\d{2,4}|x[0-9A-Ca-c][0-9A-Fa-f]{1,3})\})"
    r"|(?P<COMMAND>\\(?:a?['`=]|[A-Za-z]+|.))|(?P<OPEN>\{)|(?P<CLOSE>\})"
)
_IN_MATH = re.compile(rf"{_SHARED}|(?P<SCRIPT>[_^])|(?P<LIGATURE>[~'])", re.DOTALL)
_IN_TEXT = re.compile(
    # This only spares most characters the trial of each alternative.
    r"(?=[\\${}_^~`'-]|.:|ht)(?:"
    # A Windows path, a URL, and a quotation as JSON escapes it.
    r"""(?P<TEXT>\b[A-Za-z]:\\\w[^\s{}$]{0,260}+(?!\{)|https?://[^\s{}$\\]+|(?<!\S)\\"[^\\{}$]+\\"(?!\w))"""
    r"|(?P<LINK>\\(?:url|href|path)\{[^{}]*\})"
    r"|(?P<FORMULA>\$\$(?:[^$\\]|\\.)++\$\$|\$(?:[^$\\]|\\.)++\$|\\\((?:[^\\]|\\[^()])++\\\))"
    rf"|{_SHARED}|(?P<SCRIPT>[_^](?=\{{))"
    # "~90%", "10~20" and "C--" mean what they show.
    r"|(?P<LIGATURE>(?<=[^\s(/=\d~])~(?=[^\s~])|(?<=\d)~(?=[^\s\d~])"
    r"|(?<=[\w}$.)])---?(?=[\w{$\\(])|(?<![^\s])---?(?!\S)|(?<=\w)---(?!-)|``|''(?!')))",
    re.DOTALL,
)
_LIGATURES = {"~": " ", "--": "–", "---": "—", "``": "“", "''": "”", "'": "′"}
_WORD = re.compile(r"[^\W\d]{3}\w*")
_may_be_tex = re.compile(MAY_BE_TEX).search
_TIED_NAME = re.compile(r"[^\W\d]\.~[^\W\d]|[a-z]~[A-Z][a-z.]")


def plain_text(text: str) -> str:
    """What is shown and searched. A text that shows no sign of TeX is returned as it is."""
    if not _may_be_tex(text) or not _is_tex(text, tokens := _tokens(text)):
        return text
    return _Reader(tokens).read()


def from_tex(tex: str, keep_formulas: bool = False) -> str:
    """The text of what is known to be TeX, such as a field of BibTeX."""
    if not re.search(r"[\\{}$~`]|--", tex):
        return " ".join(tex.split())
    return _Reader(_tokens(tex), keep_formulas).read()


def to_tex(text: str) -> str:
    """TeX that prints `plain_text(text)`, with balanced braces.

    The text's own TeX is kept. A command that is not known here is written as its name, so that a title
    cannot make TeX read or write a file.
    """
    if _may_be_tex(text) and _is_tex(text, tokens := _tokens(text)):
        return " ".join(_written(tokens, math=False).split())
    return " ".join(_escaped(text).split())


def _tokens(text: str, math: bool = False) -> list[_Token]:
    pattern, tokens, unclosed = _IN_MATH if math else _IN_TEXT, list[_Token](), list[int]()
    done = at = 0
    quotes = "``" in text
    while found := pattern.search(text, at):
        kind, at = _Kind[found.lastgroup or ""], found.end()
        if kind is _Kind.FORMULA and not _is_formula(found):
            at = found.start() + 1
            continue
        if (kind is _Kind.CLOSE and not unclosed) or (found[0] == "''" and not quotes):
            continue
        if done < found.start():
            tokens.append(_Token(_Kind.TEXT, text[done : found.start()]))
        if kind is _Kind.OPEN:
            unclosed.append(len(tokens))
        elif kind is _Kind.CLOSE:
            unclosed.pop()
        tokens.append(_Token(kind, found[0]))
        done = at
    for place in unclosed:
        tokens[place] = _Token(_Kind.TEXT, "{")
    return [*tokens, _Token(_Kind.TEXT, text[done:])] if done < len(text) else tokens


def _is_formula(found: re.Match[str]) -> bool:
    """Whether two dollars enclose a formula, and are not two prices, as in "from $5 to $10"."""
    body, before = _body(found[0]), found.string[max(found.start() - 1, 0) : found.start()]
    before_digit = found.string[found.end() : found.end() + 1].isdigit()
    is_price = body.lstrip()[:1].isdigit()
    are_prices = is_price and (before_digit or body[-1] == " ")
    is_prose = " " in body and re.search(r"(?<![\\\w])[a-z]{2}", body)
    if found[0][0] == "\\" or re.search(r"[\\^_={<>]", body):
        return not (found[0][0] == "$" and are_prices and is_prose)
    if is_prose:
        return body == body.strip() and not (is_price or before_digit or before.isalnum())
    return not (are_prices or before.isdigit() or body.isspace())


def _body(formula: str) -> str:
    return formula[2:-2] if formula.startswith(("$$", "\\(")) else formula[1:-1]


def _name(command: str) -> str:
    return command[-1] if command[-1] in "'`=" else command[1:]


def _is_tex(text: str, tokens: list[_Token]) -> bool:
    before = " "
    for (kind, source), (_, after) in zip(tokens, [*tokens[1:], _Token(_Kind.TEXT, " ")], strict=True):
        if kind in (_Kind.FORMULA, _Kind.LINK, _Kind.CODE_POINT, _Kind.SCRIPT):
            return True
        if kind is _Kind.COMMAND and (name := _name(source)) in _KNOWN:
            # Ordinary text has these too, in "\d for a digit", "a\.b" and "\\server".
            if name in _ACCENTS and len(name) == 1 and name not in "'`^~\"":
                in_word = before[-1].isalpha() and (name != "." or after[0] in "ze")
                if in_word or "{" in (before, after) or after.lstrip()[:1].isupper():
                    return True
            elif _OTHER_SYMBOLS.get(name, name).strip():
                return True
        before = source
    return bool(_TIED_NAME.search(text))


class _Reader:
    def __init__(self, tokens: list[_Token], keep_formulas: bool = False) -> None:
        self._ahead, self._keep_formulas = tokens[::-1], keep_formulas

    def read(self, math: bool = False) -> str:
        return " ".join(unicodedata.normalize("NFC", self._group(math, 0)).split())

    def _group(self, math: bool, depth: int) -> str:
        """Up to the brace that closes the group, or to the end."""
        parts, opened = [" "], 0
        while self._ahead and opened >= 0:
            kind, source = self._ahead.pop()
            if kind is _Kind.OPEN or kind is _Kind.CLOSE:
                opened += 1 if kind is _Kind.OPEN else -1
            elif part := self._shown(kind, source, parts[-1][-1], math, depth):
                parts.append(part)
        return "".join(parts[1:])

    def _shown(self, kind: _Kind, source: str, before: str, math: bool, depth: int) -> str:
        match kind:
            case _Kind.COMMAND:
                return self._command(_name(source), before, math, depth)
            case _Kind.SCRIPT:
                return _script(source, self._argument(math, depth))
            case _Kind.FORMULA if not self._keep_formulas:
                return _Reader(_tokens(_body(source), math=True)).read(math=True)
            case _Kind.LIGATURE:
                return _LIGATURES[source]
            case _Kind.LINK:
                return _address(source) + " " * source.startswith("\\href")
            case _Kind.CODE_POINT:
                return _character(source)
        return source

    def _command(self, name: str, before: str, math: bool, depth: int) -> str:
        if name in _STYLES or name in _TEXT_SYMBOLS or (math and name in _MATH_SYMBOLS and before != " "):
            self._skip_spaces()
        for symbols in (_TEXT_SYMBOLS, _MATH_SYMBOLS, _OTHER_SYMBOLS):
            if name in symbols:
                return symbols[name]
        if name in _STYLES:
            return ""
        if name not in _KNOWN or (name in _UNPRINTED and self._next() != "{"):
            return self._unknown(name, before)
        first = self._argument(math or name == "ensuremath", depth)
        if name in _ACCENTS:
            return _accented(name, first)
        if name in _AS_SCRIPTS:
            is_ending = name == "textsuperscript" and first in ("st", "nd", "rd", "th", "TM")
            return first if is_ending else _script(_AS_SCRIPTS[name], first)
        if name in _FRACTIONS:
            return f"{_term(first)}/{_term(self._argument(math, depth))}"
        if name in _UNPRINTED:
            return " " * (name == "hspace")
        return f"“{first}”" if name in _QUOTES else f"√{_term(first)}" if name == "sqrt" else first

    def _unknown(self, name: str, before: str) -> str:
        """Its name, as a word of its own."""
        if not name.isalnum():
            return name
        after = self._next()[:1] or " "
        return " " * before.isalnum() + name + " " * (after.isalnum() or after in "{\\")

    def _argument(self, math: bool, depth: int) -> str:
        if depth >= MAX_NESTING:
            return ""
        self._skip_spaces()
        if not self._ahead or self._ahead[-1].kind is _Kind.CLOSE:
            return ""
        kind, source = self._ahead.pop()
        if kind is _Kind.OPEN:
            return self._group(math, depth + 1).strip()
        if kind is _Kind.TEXT:
            # TeX takes one character, which would cut a word in two.
            end = word.end() if (word := _WORD.match(source)) else 1
            self._ahead += [_Token(kind, source[end:])] * (end < len(source))
            return source[:end]
        if kind is _Kind.COMMAND and _name(source) in _STYLES:
            return self._argument(math, depth + 1)
        return self._shown(kind, source, " ", math, depth + 1)

    def _next(self) -> str:
        return self._ahead[-1].source if self._ahead else ""

    def _skip_spaces(self) -> None:
        if self._next()[:1].isspace() and (rest := self._ahead.pop().source.lstrip()):
            self._ahead.append(_Token(_Kind.TEXT, rest))


def _accented(accent: str, text: str) -> str:
    if not text:
        return accent if accent in "~^'`\"" else ""
    if accent == "not" or text[0].isalpha():
        return {"ı": "i", "ȷ": "j"}.get(text[0], text[0]) + _ACCENTS[accent] + text[1:]
    return text if accent.isalpha() else accent + text


def _script(sign: str, text: str) -> str:
    """Raised or lowered where Unicode has each character so, and else as people type it."""
    small = _SCRIPTS[sign]
    return "".join(map(small.__getitem__, text)) if text and {*text} <= small.keys() else sign + _term(text)


def _term(text: str) -> str:
    return text if len(text) < 2 or text.isalnum() else f"({text})"


def _address(link: str) -> str:
    return re.sub(r"\\(?=[&%#_])", "", link.partition("{")[2][:-1])


def _character(code_point: str) -> str:
    number = code_point.partition("{")[2][:-1]
    return chr(int(number[1:], 16) if number[0] == "x" else int(number))


def _written(tokens: list[_Token], math: bool) -> str:
    parts = []
    for kind, source in tokens:
        if kind is _Kind.FORMULA:
            # Two carets would spell any character by its code.
            source = f"${_written(_tokens(_body(source), math=True), math=True)}$".replace("^^", "^{}^")
        elif kind is _Kind.COMMAND:
            source = _written_command(source, math)
        elif kind is _Kind.SCRIPT and not math:
            source = r"\textsuperscript" if source == "^" else r"\textsubscript"
        elif kind is _Kind.LINK:
            source = _escaped(_address(source)) + " " * source.startswith("\\href")
        elif kind is _Kind.CODE_POINT:
            source = _escaped(_character(source))
        elif kind is _Kind.TEXT:
            source = source.translate(_ESCAPES) if math else _escaped(source)
        parts.append(source)
    return "".join(parts)


def _written_command(source: str, math: bool) -> str:
    name = _name(source)
    if name in "{}":
        # BibTeX counts a brace even after a backslash.
        return name.translate(_ESCAPES) if not math else r"\lbrace{}" if name == "{" else r"\rbrace{}"
    if name not in _KNOWN and name not in _OPERATORS:
        return f"\\mathrm{{{name}}}" if math and name.isalnum() else f"{{{_escaped(name)}}}"
    return (
        f"\\ensuremath{{{source}}}" if not math and (name in _MATH_SYMBOLS or name in _OPERATORS) else source
    )


def _escaped(text: str) -> str:
    """The empty braces keep TeX from joining two characters into a dash, a quote or a Spanish mark."""
    return re.sub(r"(?<=-)(?=-)|(?<=')(?=')|(?<=[`!?])(?=`)", "{}", text.translate(_ESCAPES))
