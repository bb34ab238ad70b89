"""Numbers that know which quantity they are."""

from copy import copy
from typing import Self

from .display import Displayed
from .latex import PaperPrinter
from .left_sides import LeftSide


class Labelled(Displayed):
    """A number, which a document or a notebook shows with its left side if it has one.

    The left side is no field of the number. So `==` and `repr` ignore it, and any number that is
    computed from this one has none.
    """

    _left_side: LeftSide | None = None

    def _labelled(self, left_side: LeftSide) -> Self:
        number = copy(self)
        vars(number)["_left_side"] = left_side
        return number

    def _value(self, printer: PaperPrinter) -> tuple[str, str]:
        """The relation that joins a left side to it, and its own LaTeX."""
        raise NotImplementedError

    def _passage(self, printer: PaperPrinter) -> list[str]:
        relation, value = self._value(printer)
        side = self._left_side
        return [value if side is None else f"{side.written(printer)} {relation} {value}"]

    def _in_notebook(self, printer: PaperPrinter) -> list[str]:
        return [*self._passage(printer), *self._math(printer)[1:]]
