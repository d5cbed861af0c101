from .table import TableRow

__all__ = ["TableRow"]
