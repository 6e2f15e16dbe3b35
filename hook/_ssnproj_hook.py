"""Makes SSNPROJ known to CVXPY and qpsolvers when they are imported. Neither looks for plugins.

Python runs this as it starts, through `__ssnproj.pth`, or from 3.15 on through `__ssnproj.start`. So it imports nothing
new, and only waits. The adapters that it later imports are light, and load the solver when it is first called.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any

ADAPTERS = {"cvxpy": "cvxpy_ssnproj", "qpsolvers": "qpsolvers_backend"}
# We must know how CVXPY chooses a solver, to be sure that it will not choose us. These are those of pyproject.toml.
KNOWN_CVXPY = "1.6.", "1.7.", "1.8.", "1.9."


class Watcher:
    """Finds nothing itself. It has the other finders find a host, and stands in for its loader."""

    def find_spec(self, name: str, path: "Any" = None, target: "ModuleType | None" = None) -> "ModuleSpec | None":
        if name not in ADAPTERS or self not in sys.meta_path:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            if hasattr(finder, "find_spec") and (spec := finder.find_spec(name, path, target)) is not None:
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = Loader(spec)  # type: ignore[assignment]
                return spec
        return None


class Loader:
    """Runs the host's own loader, which is the only one that the host ever sees, and then registers us."""

    def __init__(self, spec: "ModuleSpec") -> None:
        self._spec = spec
        self._loader: Any = spec.loader

    def __getattr__(self, name: str) -> "Any":
        return getattr(object.__getattribute__(self, "_loader"), name)

    def exec_module(self, module: "ModuleType") -> None:
        self._spec.loader = module.__loader__ = self._loader
        self._loader.exec_module(module)
        register(self._spec.name)


def register(host: str) -> None:
    """A host must import whatever goes wrong here. Importing the adapter by hand shows what did."""
    try:
        if host != "cvxpy" or sys.modules[host].__version__.startswith(KNOWN_CVXPY):
            __import__(ADAPTERS[host])
    except Exception:
        return


def start() -> None:
    """A second call does nothing."""
    if not os.environ.get("SSNPROJ_NO_HOOK") and not any(isinstance(finder, Watcher) for finder in sys.meta_path):
        sys.meta_path.insert(0, Watcher())
        for host in ADAPTERS.keys() & sys.modules.keys():
            register(host)


start()
