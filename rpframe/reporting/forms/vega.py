"""Turn a Vega-Lite specification into SVG.

The converter takes over half a second to start, and holds Python's lock meanwhile. So a program
that will draw only once may start it beside its own work, in another process.
"""

import json
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from types import ModuleType
from typing import Any

# It draws once to warm up, and then answers each line of JSON with another.
_PROGRAM = """
import json, sys, vl_convert
vl_convert.vegalite_to_svg({"data": {"values": [{"x": 1}]}, "mark": "point"}, allowed_base_urls=[])
for line in sys.stdin:
    svg = vl_convert.vegalite_to_svg(json.loads(line), allowed_base_urls=[])
    print(json.dumps(svg), flush=True)
"""
_ahead: ContextVar["subprocess.Popen[str] | None"] = ContextVar("converter", default=None)


def converter() -> ModuleType:
    """The library that draws the charts."""
    try:
        return import_module("vl_convert")
    except ImportError as error:
        fault = "the report draws its charts with vl-convert-python, which is not installed"
        raise ImportError(f"{fault}\n\nHint: pip install vl-convert-python") from error


@contextmanager
def started_ahead() -> Iterator[None]:
    """Draw in a process that starts now."""
    with ExitStack() as stack:
        with suppress(OSError):
            pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
            command = [sys.executable, "-P", "-c", _PROGRAM]
            process = subprocess.Popen(command, stderr=subprocess.DEVNULL, text=True, **pipes)
            stack.enter_context(suppress(BrokenPipeError))
            stack.enter_context(process)
            stack.callback(process.kill)
            stack.callback(_ahead.reset, _ahead.set(process))
        yield


def drawn(specification: Mapping[str, Any]) -> str:
    """The SVG. If the other process fails, this one draws it, and so raises any error."""
    if (process := _ahead.get()) and process.stdin and process.stdout:
        with suppress(OSError, ValueError, TypeError):
            print(json.dumps(specification), file=process.stdin, flush=True)
            return str(json.loads(process.stdout.readline()))
    return str(converter().vegalite_to_svg(specification, allowed_base_urls=[]))
