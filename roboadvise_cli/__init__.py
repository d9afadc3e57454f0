"""Experiments on how often a robo-advisor should ask its client.

The names in `__init__.pyi` are the public interface. Each is imported on first use. Submodules are internal,
apart from `examples`.
"""

import lazy_loader

__version__ = "0.6.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
