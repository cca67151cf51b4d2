"""Phylograft's engine. It imports no Qt.

The names listed in `__init__.pyi` are public, and are imported when first used. Every module below is private.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
