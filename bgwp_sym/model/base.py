"""What every model shares: it is a value, rebuilt from its constructor's arguments."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import FrozenInstanceError
from functools import cached_property
from typing import Any, ClassVar, Self

import sympy as sp

from ..algebra.arithmetic.signs import sign_of, substitute
from ..algebra.inputs import symbol_values
from ..notation.display import Displayed
from ..notation.latex import PaperPrinter
from ..notation.printing import brief

_MOST_SHOWN = 6
Table = tuple[tuple[Any, sp.Expr], ...]


class Model(Displayed):
    """Immutable, hashable and picklable, with structural equality."""

    # Attributes that define the value, in the order of the constructor's arguments.
    _fields: ClassVar[tuple[str, ...]] = ()

    def _set(self, **fields: Any) -> None:
        self.__dict__.update(fields)
        self.__dict__.pop("_hash", None)

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(f"{type(self).__name__} is immutable. Make a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        return self._without_caches(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Older pickles hold caches, whose formulas may since have been corrected.
        self._set(**self._without_caches(state))

    @classmethod
    def _without_caches(cls, state: dict[str, Any]) -> dict[str, Any]:
        """Leave out whatever the class computes for itself."""
        return {
            name: value
            for name, value in state.items()
            if name in cls._fields or not hasattr(getattr(cls, name, None), "__get__")
        }

    def _key(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in self._fields)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Kept, since a table is slow to hash and every look at saved work asks for it."""
        return hash((type(self).__name__, self._key()))

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters that have no value yet."""
        return frozenset(s for part in _parts(self._key()) for s in part.free_symbols)

    @cached_property
    def _assumptions(self) -> tuple[str, ...]:
        """What is taken as true of this model and could not be proved."""
        models = (part for part in _parts(self._key()) if isinstance(part, Model))
        inherited = (a for model in models for a in model._assumptions)
        return tuple(dict.fromkeys((*inherited, *unproved_signs(self._taken_as_positive()))))

    def _taken_as_positive(self) -> Iterable[sp.Expr]:
        """The numbers that decide the support. Each counts as positive unless it is proved 0."""
        return ()

    def subs(self, mapping: Mapping[Any, Any] | None = None, /, **values: Any) -> Self:
        """The model with values for its symbols, matched by name and checked again."""
        return self._substituted(symbol_values(self._known_symbols, mapping, values))

    @property
    def _known_symbols(self) -> frozenset[sp.Symbol]:
        return self.free_symbols

    def _substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        if self.free_symbols.isdisjoint(values):
            return self
        return self._rebuilt(*(_substituted(part, values) for part in self._key()))

    def _rebuilt(self, *fields: Any) -> Self:
        return type(self)(*fields)

    def _arguments(self) -> list[tuple[str, Any]]:
        """(keyword or "", value) as the user would type them."""
        return [("", value) for value in self._key()]

    def __repr__(self) -> str:
        parts = (f"{name}=" * bool(name) + _shown(value) for name, value in self._arguments())
        return f"{type(self).__name__}({', '.join(parts)})"

    def _math(self, printer: PaperPrinter) -> list[str]:
        """The call that built it. Each kind of model replaces this by its mathematics."""
        parts = (
            rf"\text{{{name}}} = " * bool(name) + printer._print(value)
            for name, value in self._arguments()
        )
        inside = printer.bracketed(r",\ ".join(parts))
        return [rf"\operatorname{{{type(self).__name__}}}{inside}"]


def unproved_signs(numbers: Iterable[sp.Expr]) -> tuple[str, ...]:
    """The claim x > 0 for each constant x that can be told neither from 0 nor to be 0."""
    unproved = (x for x in numbers if not x.free_symbols and sign_of(x) is None)
    return tuple(f"{brief(x)} > 0" for x in unproved)


def _parts(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple):
        for item in value:
            yield from _parts(item)
    elif isinstance(value, Model | sp.Expr):
        yield value


def _substituted(value: Any, values: Mapping[sp.Symbol, sp.Expr]) -> Any:
    if isinstance(value, tuple):
        return tuple(_substituted(item, values) for item in value)
    if isinstance(value, Model):
        return value._substituted(values)
    return substitute(value, values) if isinstance(value, sp.Expr) else value


def _shown(value: Any) -> str:
    if isinstance(value, Model):
        return repr(value)
    if isinstance(value, dict):
        first = list(value.items())[:_MOST_SHOWN]
        pairs = [f"{brief(key)}: {brief(mass, 40)}" for key, mass in first]
        more = f", ... {len(value) - _MOST_SHOWN} more" * (len(value) > _MOST_SHOWN)
        return f"{{{', '.join(pairs)}{more}}}"
    return brief(value)


def table_math(table: Table, outcome: str, printer: PaperPrinter) -> str:
    def shown(key: Any) -> str:
        return f"({', '.join(map(shown, key))})" if isinstance(key, tuple) else printer._print(key)

    return r",\quad ".join(
        f"P({outcome} = {shown(key)}) = {printer._print(mass)}" for key, mass in table
    )
