"""The name of a symbol as LaTeX: mathematics if an allow-list passes it, and text otherwise."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import chain, count

import sympy as sp

from .escaping import GREEK, escape

_NOTATION = {
    "p_f0": "p_{f,0}",
    "sigma2": r"\sigma^{2}",
    "p_s0": "p_{s,0}",
    "sigma2_f": r"\sigma_{f}^{2}",
    "sigma2_s": r"\sigma_{s}^{2}",
    "Q_upper": r"\overline{Q}",
    "Q_lower": r"\underline{Q}",
    "lambda_lower": r"\lambda_{-}",
    "lambda_upper": r"\lambda_{+}",
}
_LETTER_NAMES = "|".join(
    [*GREEK.values(), "varpi|varrho|varkappa|ell|hbar|aleph|imath|jmath|wp|eth|beth|gimel|daleth"]
)
_ACCENTS = "hat|bar|tilde|dot|ddot|vec|check|breve|acute|grave|mathring"
_END = "(?![A-Za-z])"
# The allow-list. A name is checked by its shape, in which each token stands as its key here, and a
# group that has passed as G, or as P if it is in brackets.
_ALLOWED = {
    "x": rf"[A-Za-z0-9]|\\(?:{_LETTER_NAMES}|infty|partial|nabla|prime){_END}",
    "o": rf"[,.;:+*/=<>|-]|\\(?:star|ast|dagger|circ|cdot|times|pm|to|leq?|geq?|in|mid){_END}",
    "n": rf"\\(?:min|max|inf|sup|lim|log|ln|exp|neq?|[lc]?dots){_END}",
    "t": r"\\text(?:rm|it|bf|sf)?\{[A-Za-z0-9 ,.-]+\}",
    "f": rf"\\math(?:rm|it|bf|sf|tt|cal|bb|frak){_END}",
    "a": rf"\\(?:{_ACCENTS}|widehat|widetilde|overline|underline|boldsymbol|operatorname){_END}",
    "same": r"[{}()\[\]_^']",
    "s": r"\\[,;!]",
}
_TOKEN = re.compile(" |" + "|".join(f"(?P<{key}>{rule})" for key, rule in _ALLOWED.items()))
_SCRIPT = "(?:f?[xG]|[ot])"
_SCRIPTS = rf"(?:'*(?:\^{_SCRIPT})?(?:_{_SCRIPT})?|_{_SCRIPT}(?:'+|\^{_SCRIPT}))"
_GROUP = re.compile(rf"(?:(?:[af]?[xG]|[ontP]){_SCRIPTS}|s)*")
# Operators stay inside brackets, so that a name reads as one factor.
_WHOLE = re.compile(rf"(?:(?:[af]?[xG]|t){_SCRIPTS}s?)+(?:P{_SCRIPTS})?")
# SymPy would read the word "local" as a calligraphic "lo".
_SPELLED = re.compile(
    rf"(?:[A-Za-z]|{_LETTER_NAMES}|[Ll]amda)(?i:{_ACCENTS}|prime)?[0-9]*(?:[_^'(\[].*)?"
)
_LONGEST_NAME = 80


def _is_allowed(tex: str) -> bool:
    """Whether `tex` holds only what the allow-list has, in an order that LaTeX accepts."""
    if _TOKEN.sub("", tex):
        return False
    shape = _TOKEN.sub(lambda m: m[0] if m.lastgroup == "same" else m.lastgroup or "", tex)
    while inner := re.search(r"\{([^{}()\[\]]*)\}|[(\[]([^{}()\[\]]*)[)\]]", shape):
        if not _GROUP.fullmatch(inner[0][1:-1]) or inner[0] == "{}":
            return False
        shape = shape[: inner.start()] + "PG"[inner[0][0] == "{"] + shape[inner.end() :]
    return bool(_WHOLE.fullmatch(shape))


@lru_cache(maxsize=1024)
def symbol_math(name: str) -> str | None:
    """The name as mathematics, or None if it is to stay text."""
    if name in _NOTATION:
        return _NOTATION[name]
    if len(name) > _LONGEST_NAME:
        return None
    if (stem := name.rstrip("'")) in _NOTATION:
        return f"{{{_NOTATION[stem]}}}{name.removeprefix(stem)}"
    if re.fullmatch("dual_(mu|sigma2|p)(_[fs]?0?)?", name):
        return re.sub(r"^\\?[a-z]+", r"\\check{\g<0>}", symbol_name(name.removeprefix("dual_")))
    if "\\" in name or "{" in name:
        tex = sp.latex(sp.Symbol("".join(rf"\{GREEK[c]} " if c in GREEK else c for c in name)))
    elif _SPELLED.fullmatch(name := "".join(GREEK.get(c, c) for c in name)):
        tex = sp.latex(sp.Symbol(name))
        # SymPy takes a prime or a bracket into the subscript before it, and x_local for x_{lo}.
        if re.search(r"['(\[]", name) or re.search(r"\\(math|bold|left)", tex):
            tex = re.sub(rf"(?<![A-Za-z])(?:{_LETTER_NAMES}){_END}", r"\\\g<0>", name)
            tex = re.sub(r"_([A-Za-z0-9]+)", r"_{\1}", tex)
    else:
        return None
    return str(tex) if _is_allowed(tex) else None


def symbol_name(name: str) -> str:
    r"""Ordinary LaTeX prints as SymPy prints it. A word, or any other command, stays text.

    >>> print(*map(symbol_name, ["mu_f", r"\hat{q}", "ell", "rate%", r"\input"]))
    \mu_{f} \hat{q} \ell \textit{rate\%} \textit{\textbackslash{}input}
    """
    return symbol_math(name) or rf"\textit{{{escape(name)}}}"


def unused_name(wanted: str, taken: Iterable[str]) -> str:
    """`wanted`, or another letter of its kind, that prints as none of `taken` does."""
    printed = set(map(symbol_name, taken))
    letters = "kjlm" if wanted in "ijklmn" else "xyzuvw"
    names = chain([wanted], letters, (f"{letters[0]}_{k}" for k in count(1)))
    return next(name for name in names if symbol_name(name) not in printed)


def primed(name: str, symbols: Iterable[sp.Symbol]) -> str:
    """`name`, with as many primes as it takes to look like none of `symbols`.

    >>> primed("mu_f", sp.symbols("μ_f r")), primed("c_1", sp.symbols("c1 c_1'"))
    ("mu_f'", "c_1''")
    """
    # The variance sigma2 looks like the square of a symbol sigma.
    taken = {look(symbol.name) + power for symbol in symbols for power in ("", "^2")}
    while look(name) in taken:
        name += "'"
    return name


def look(name: str) -> str:
    """LaTeX that is the same for names that print alike."""
    return re.sub("[{} ]", "", symbol_name(name))


def dummy_names(expr: sp.Basic) -> dict[sp.Dummy, str]:
    """A letter of its own for each dummy, as SymPy may call one Dummy_37 and several k."""
    symbols = expr.atoms(sp.Symbol)
    taken = [symbol.name for symbol in symbols if not symbol.is_Dummy]
    indices = {k for series in expr.atoms(sp.Sum, sp.Product) for k in series.variables}
    names = {}
    for dummy in sorted((s for s in symbols if s.is_Dummy), key=lambda s: s.dummy_index):
        unnamed = "k" if dummy.is_integer or dummy in indices else "x"
        names[dummy] = unused_name(dummy.name if symbol_math(dummy.name) else unnamed, taken)
        taken.append(names[dummy])
    return names
