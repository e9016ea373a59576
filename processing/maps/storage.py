"""The names under which `processing.storage` was first released."""

from processing.storage import dump, load

__all__ = ["dump", "load"]
