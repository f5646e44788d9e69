"""Cause-of-death trends: comparable series, cointegration, forecasts and life expectancy.

The interface is the names in `__all__`, and the attributes that the manual or the docstrings
describe. The modules below this one, and any other attribute, may change.
"""

import lazy_loader

__version__ = "0.2.0"
# The names are in __init__.pyi. They load on first use, so that the command line starts at once.
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
