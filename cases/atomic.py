"""Now part of `output`."""

from .output import cannot_write, new_files, uninterrupted, write_atomically

__all__ = ["cannot_write", "new_files", "uninterrupted", "write_atomically"]
