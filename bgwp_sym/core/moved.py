"""Where released pickles look for the SymPy nodes that models and formulas can hold."""

import sys

from . import notation
from .arithmetic import expressions
from .notation import named, printing

sys.modules[f"{__package__}.expressions"] = expressions
sys.modules[f"{__package__}.printing"] = printing
vars(notation).update(Named=named.Named, Quantity=named.Quantity)
