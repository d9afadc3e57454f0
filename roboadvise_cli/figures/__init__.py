"""What the studies' figures share: the page, the style, and cutting tables into curves and
panels.
"""

import os
import sys
from contextlib import suppress

from roboadvise_cli.support.host import GLOBAL_STATE

# A notebook hands its MPLBACKEND on to programs that may lack that backend, and matplotlib then cannot be
# imported. We need no backend, so it is set afterwards, if it can be.
with GLOBAL_STATE:
    if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)) is not None:
        try:
            import matplotlib
        finally:
            os.environ["MPLBACKEND"] = _backend
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = _backend
