from .files import decode

__all__ = ["decode"]
