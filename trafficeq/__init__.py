"""Traffic equilibria by relaxed forward-backward splitting.

The names in `__all__`, `trafficeq.splitting` and the commands are public. The rest is private.
"""

from typing import TYPE_CHECKING

from trafficeq.base.errors import InputError
from trafficeq.base.version import __version__ as __version__

# Each name's module, which is imported on first use to keep NumPy out of `trafficeq --help`.
_MODULE_OF = {
    **dict.fromkeys(("Appraisal", "appraise"), "appraisal"),
    "Comparison": "comparison",
    **dict.fromkeys(("calibrate", "compare", "gravity", "scan", "solve"), "functions"),
    **dict.fromkeys(("Network", "build", "load"), "network"),
    **dict.fromkeys(("Optimum", "optimise"), "optimum"),
    **dict.fromkeys(("Result", "open_results"), "result"),
}
__all__ = [
    "Appraisal",
    "Comparison",
    "InputError",
    "Network",
    "Optimum",
    "Result",
    "appraise",
    "build",
    "calibrate",
    "compare",
    "gravity",
    "load",
    "open_results",
    "optimise",
    "scan",
    "solve",
]

if TYPE_CHECKING:
    from trafficeq.api.appraisal import Appraisal, appraise
    from trafficeq.api.comparison import Comparison
    from trafficeq.api.functions import calibrate, compare, gravity, scan, solve
    from trafficeq.api.network import Network, build, load
    from trafficeq.api.optimum import Optimum, optimise
    from trafficeq.api.result import Result, open_results
else:

    def __getattr__(name):
        from importlib import import_module

        if name == "splitting":
            return import_module("trafficeq.splitting")
        if name in _MODULE_OF:
            return getattr(import_module(f"trafficeq.api.{_MODULE_OF[name]}"), name)
        raise AttributeError(f"module 'trafficeq' has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__", "splitting"]
