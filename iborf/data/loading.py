"""Where `iborf.load` was first released. Programs may import it from here."""

from iborf.reading.loading import load

__all__ = ["load"]
