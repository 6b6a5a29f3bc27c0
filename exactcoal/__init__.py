"""The coalescent solved exactly: formulas, fractions and correctly rounded numbers.

Start with `solve`. The names in `__all__` are the whole public interface.
"""

import lazy_loader

__version__ = "0.1.0"

# The names are listed in __init__.pyi. They load when first used, so that the command line starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
