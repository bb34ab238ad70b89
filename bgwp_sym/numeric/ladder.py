from .planning.goal import Goal

__all__ = ["Goal"]
