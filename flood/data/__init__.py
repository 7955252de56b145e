"""The gauging networks, their flow records, and a synthetic stand-in for both."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
