from .law_of_t import marginals

__all__ = ["marginals"]
