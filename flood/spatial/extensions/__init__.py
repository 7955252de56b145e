"""What Muhammad (2018) left for future work, in its sections 4.7.1 and 5.2."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
