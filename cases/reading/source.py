from ..loading import table_files
from .assembly import Opener, Source

__all__ = ["Opener", "Source", "table_files"]
