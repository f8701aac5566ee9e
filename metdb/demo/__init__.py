"""A made-up Victorian site, with synthetic data in real file layouts."""

from metdb.demo.files import write_demo

__all__ = ["write_demo"]
