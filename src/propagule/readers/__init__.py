"""Users' files to arrays: connectivity, sites and time series.

Keyword arguments have the names of the TOML options, and messages spell them as TOML. The public
names are listed in `__init__.pyi` and imported on first use, so that TOML does not wait for SciPy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
