"""Bound variables, such as the index of a sum, and their renaming.

SymPy's `xreplace` knows nothing of scope. Once no bound variable shares its name with a free one,
or with one that is bound around it, no replacement can confuse the two.
"""

from collections.abc import Collection, Sequence
from itertools import count

import sympy as sp
from sympy.core.relational import Relational

SUMS = sp.Sum | sp.Product
BINDERS = SUMS | sp.Subs | sp.Lambda | sp.Derivative
_EVALUATING = sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Max | sp.Min | Relational


def unevaluated(node: sp.Basic, parts: Sequence[sp.Basic]) -> sp.Basic:
    """`node` with other arguments, and nothing simplified or decided."""
    if all(new is old for new, old in zip(parts, node.args, strict=True)):
        return node
    if isinstance(node, SUMS):
        return summed(node.func, *parts)
    if isinstance(node, sp.Subs):
        return at_point(*parts)
    return node.func(*parts, evaluate=False) if isinstance(node, _EVALUATING) else node.func(*parts)


def replaced_verbatim(expr: sp.Basic, values: dict[sp.Basic, sp.Basic]) -> sp.Basic:
    """As `xreplace`, with nothing simplified or decided."""
    done = dict(values)

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in done:
            done[node] = unevaluated(node, [visit(part) for part in node.args])
        return done[node]

    return visit(expr)


def summed(kind: type, term: sp.Expr, *limits: Sequence[sp.Expr]) -> sp.Expr:
    """A Sum or a Product. SymPy's constructor would lift a Piecewise out of an inner sum."""
    if isinstance(term, SUMS) and term.func is kind:
        term, limits = term.function, (*term.limits, *limits)
    node = sp.Expr.__new__(kind, term, *(sp.Tuple(*each) for each in limits))
    node.is_commutative = True
    return node


def at_point(body: sp.Expr, variables: Sequence[sp.Symbol], point: Sequence[sp.Expr]) -> sp.Expr:
    """A Subs of the variables that occur. SymPy cannot sort one that has any other."""
    used = {x: value for x, value in zip(variables, point, strict=True) if x in body.free_symbols}
    return sp.Subs(body, list(used), list(used.values()))


def outermost(node: sp.Sum | sp.Product) -> tuple[sp.Expr, sp.Tuple]:
    """The term, which may be a sum itself, and the outermost (index, first, last)."""
    *inner, limits = node.limits
    return summed(node.func, node.function, *inner) if inner else node.function, limits


def bound_variables(node: sp.Basic) -> tuple[sp.Symbol, ...]:
    """Those of a binder. Of a multiple sum, only the outermost."""
    return (node.limits[-1][0],) if isinstance(node, SUMS) else tuple(dict.fromkeys(node.variables))


def renamed(node: sp.Basic, old: sp.Symbol, taken: Collection[str]) -> sp.Basic:
    """The same binder, with its variable `old` under a name that is neither `taken` nor in use."""
    used = {*taken, *(x.name for x in node.atoms(sp.Symbol))}
    name = next(name for number in count(1) if (name := f"{old.name}_{number}") not in used)
    new = sp.Symbol(name, **old.assumptions0)
    if isinstance(node, SUMS):
        return _with_index(node, new)
    if isinstance(node, sp.Subs):
        inside = (replaced_verbatim(part, {old: new}) for part in node.args[:2])
        return sp.Subs(*inside, node.point)
    alike = replaced_verbatim(node, {old: new})
    # The variable of a derivative is also free: it is the point at which the slope is taken.
    return sp.Subs(alike, new, old) if isinstance(node, sp.Derivative) else alike


def _with_index(node: sp.Sum | sp.Product, new: sp.Symbol) -> sp.Expr:
    term, (old, *ends) = outermost(node)
    return summed(node.func, replaced_verbatim(term, {old: new}), (new, *ends))


def with_distinct_names(expr: sp.Basic) -> sp.Basic:
    """`expr`, in which no bound variable has the name of another variable in scope."""
    done: dict[tuple[sp.Basic, frozenset[str]], sp.Basic] = {}

    def visit(node: sp.Basic, scope: frozenset[str]) -> sp.Basic:
        if (node, scope) not in done:
            done[node, scope] = rebuild(node, scope)
        return done[node, scope]

    def rebuild(node: sp.Basic, scope: frozenset[str]) -> sp.Basic:
        if isinstance(node, SUMS | sp.Subs | sp.Lambda):
            for x in bound_variables(node):
                node = renamed(node, x, scope) if x.name in scope else node
            scope |= {x.name for x in bound_variables(node)}
        if not isinstance(node, SUMS):
            return unevaluated(node, [visit(part, scope) for part in node.args])
        term, limits = outermost(_without_false_assumptions(node, scope))
        scope |= {limits[0].name}
        return summed(node.func, visit(term, scope), visit(limits, scope))

    return visit(expr, frozenset(x.name for x in expr.free_symbols))


def _without_false_assumptions(node: sp.Sum | sp.Product, scope: Collection[str]) -> sp.Expr:
    """An index that is declared positive may still run from 0, and SymPy must not rely on it."""
    index, first, last = node.limits[-1]
    step = sp.Dummy(integer=True, nonnegative=True)
    # Limits in reverse run over the indices strictly between them.
    starts = [first] if last is sp.oo or (last - first).is_nonnegative else [first, last + 1]
    facts = index.assumptions0.items()
    if all(getattr(x + step, f"is_{fact}", None) is holds for x in starts for fact, holds in facts):
        return node
    clashes = sum(x.name == index.name for x in node.atoms(sp.Symbol)) > 1
    node = renamed(node, index, scope) if clashes else node
    return _with_index(node, sp.Symbol(node.limits[-1][0].name))
