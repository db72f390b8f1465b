"""Recover a smooth function from noisy modulo samples."""

__version__ = "0.1.0"
