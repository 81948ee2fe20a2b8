"""`flexop demo`: a made-up street, run by the real services."""

from app.cli.demo.command import demo

__all__ = ["demo"]
