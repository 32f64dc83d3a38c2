"""Reproductive potential, stock-recruit curves and reference points, as polars verbs.

Importing the package adds `.rp` to polars DataFrames, LazyFrames and expressions. All but polars
is loaded on first use, so that `rpframe --help` need not wait for it.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import polars as _pl

__version__ = "0.2.0"

if TYPE_CHECKING:
    from rpframe import estimators as estimators
    from rpframe.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        # Our own modules ask for each other through here, and must not load all the rest.
        if name.isidentifier() and not name.startswith("_") and find_spec(f"rpframe.{name}"):
            return import_module(f"rpframe.{name}")
        if name == "__all__" or not name.startswith("_"):
            public = import_module("rpframe.public")
            if name == "__all__" or name in public.__all__:
                return globals().setdefault(name, getattr(public, name))
        raise AttributeError(f"module 'rpframe' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__getattr__("__all__")})

    class _Deferred:
        """Stands for an accessor class of `namespace`."""

        def __init__(self, name: str) -> None:
            self.__name__ = name

        def _loaded(self) -> Any:
            return getattr(import_module("rpframe.namespace"), self.__name__)

        def __call__(self, subject: object) -> Any:
            return self._loaded()(subject)

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            return getattr(self._loaded(), name)

        def __dir__(self) -> list[str]:
            return dir(self._loaded())

    _pl.api.register_dataframe_namespace("rp")(_Deferred("FrameAccessor"))
    _pl.api.register_lazyframe_namespace("rp")(_Deferred("FrameAccessor"))
    _pl.api.register_expr_namespace("rp")(_Deferred("ExprAccessor"))
