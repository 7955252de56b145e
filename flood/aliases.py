"""Serve the import paths of earlier releases from the places where their names now live."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Each old module, and the modules that now hold its names.
MOVED = {
    "flood.errors": ["core.errors"],
    "flood.frequency": ["feh"],
    "flood.index": [],
    "flood.index.additive": ["regression.additive"],
    "flood.index.base": ["core.model"],
    "flood.index.extensions": ["spatial.extensions"],
    "flood.index.extensions.dependence": ["spatial.extensions.dependence"],
    "flood.index.feh": ["feh.qmed", "feh.editions", "feh.towns"],
    "flood.index.kriging": ["kriging.model", "kriging.prediction"],
    "flood.index.linear": ["regression.linear"],
    "flood.index.regional_gls": ["regression.regional_gls"],
    "flood.index.selector": ["spatial.selection.path"],
    "flood.index.spatial_fit": ["spatial.autoregression_fit"],
    "flood.index.weights": ["spatial.weights"],
}


def moved(module: str, name: str) -> Any:
    """Return what `module` used to hold under `name`."""
    if find_spec(f"{module}.{name}"):
        return import_module(f"{module}.{name}")
    for home in MOVED[module] if not name.startswith("__") else ():
        if hasattr(found := import_module(f"flood.{home}"), name):
            return getattr(found, name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _OldModules:
    """An import hook, which Python asks last, for the old modules that no longer have a file."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = lambda name: moved(module.__name__, name)


def install() -> None:
    """Let the old modules be imported."""
    sys.meta_path.append(_OldModules())
