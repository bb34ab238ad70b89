"""What operations cost. The prices decide only what is tried or refused, never a result."""

from ..core.limits import spend

# Seconds on one core, rounded up.
_MULTIPLY_ADD = 7e-11  # inside BLAS
_ENTRY = 8e-10  # one pass over one entry of an array
_CALL = 1.5e-6  # one call from Python to NumPy or Arb


def seconds_for(*, multiply_adds: float = 0, entries: float = 0, calls: float = 0) -> float:
    return multiply_adds * _MULTIPLY_ADD + entries * _ENTRY + calls * _CALL


def charge(*, multiply_adds: float = 0, entries: float = 0, calls: float = 0) -> None:
    """Count work against the call's limit, which stops a method that outlasts its forecast."""
    spend(multiply_adds * _MULTIPLY_ADD + entries * _ENTRY + calls * _CALL)
