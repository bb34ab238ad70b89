from .planning.forecast import states_needed

__all__ = ["states_needed"]
