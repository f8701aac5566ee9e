"""A fictitious Victorian site, with synthetic data in real file formats."""

from metdb.demo.files import write_demo

__all__ = ["write_demo"]
