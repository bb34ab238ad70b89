import pytest

from bgwp_sym.notation.prose import sentence


def typeset(text, names=()):
    return "".join(f"${tex}$" if is_math else tex for tex, is_math in sentence(text, names).spans)


@pytest.mark.parametrize(
    ("text", "tex"),
    [
        ("x**2 <= x is false at x = 3/2", r"$x^{2} \le x$ is false at $x = 3/2$"),
        ("the sides are -1.5 and 2.8e-9.", r"the sides are $-1.5$ and $2.8 \times 10^{-9}$."),
        ("i=1 n=5", "$i = 1$, $n = 5$"),
        ("for p in (0, 1]: a proof", r"for $p \in (0, 1]$: a proof"),
        ("needs (A1): ζ(2, 6) = 3 > 2", r"needs (A1): $\zeta(2, 6) = 3 > 2$"),
        ("sigma2_s < oo, mu_f = about 1.2", r"$\sigma_{s}^{2} < \infty$, $\mu_{f} \approx 1.2$"),
        ("sqrt(x)*2**(n - 1) >= sigma2**2", r"$\sqrt{x} \cdot 2^{n - 1} \ge (\sigma^{2})^{2}$"),
        ("1/2e-5", r"$1/(2 \times 10^{-5})$"),
        ("(estimate; 95% up to 2e-05)", r"(estimate; 95\% up to $2 \times 10^{-5}$)"),
        ("for K in {1, 2, ..., 9}: so", r"for $K \in \{1, 2, \dots, 9\}$: so"),
        ("p in [0, 1/2) ∪ (1/2, 1] ∪ {2}", r"$p \in [0, 1/2) \cup (1/2, 1] \cup \{2\}$"),
        ("give {(2, 1): p} or x_{1}", r"give \{(2, 1): p\} or x\_\{1\}"),
        ("needs Eq(i, 1)", "needs $i = 1$"),
    ],
)
def test_formulas_in_a_sentence_are_mathematics(text, tex):
    assert typeset(text) == tex


@pytest.mark.parametrize(
    "text",
    ["4 of mg.*: see (14), prop1.lower", "use -n 3, a flag that I gave", "2 (2 equal)", "'x'"],
)
def test_words_counts_and_flags_stay_text(text):
    assert typeset(text) == text


def test_a_symbol_prints_as_it_does_in_a_formula():
    names = ["p_{0,1}", "lam", r"\input{x}"]
    assert typeset("at p_{0,1} = lam", names) == r"at $p_{0,1} = \textit{lam}$"
    assert r"\input" not in typeset(r"\input{x} > 1, $\input{y}$", names)
