"""Cut long recordings into sentence-like segments.

The names in ``__all__`` are the public interface. Every submodule is internal.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from breaksmooth.api import phone_boundaries, regions, segment, word_boundaries
    from breaksmooth.errors import BreaksmoothError
    from breaksmooth.segmenters.streaming import StreamingSegmenter
    from breaksmooth.timeline import Region, Segment, TimedWord

__version__ = "0.2.0"
__all__ = [
    "BreaksmoothError",
    "Region",
    "Segment",
    "StreamingSegmenter",
    "TimedWord",
    "phone_boundaries",
    "regions",
    "segment",
    "word_boundaries",
]

# The module of each public name that is not in api.py.
_HOMES = {
    "BreaksmoothError": "errors",
    "Region": "timeline",
    "Segment": "timeline",
    "StreamingSegmenter": "segmenters.streaming",
    "TimedWord": "timeline",
}


def __getattr__(name: str) -> Any:
    # Late, so that the command line can limit BLAS threads before NumPy loads.
    if name in __all__:
        module = _HOMES.get(name, "api")
        return getattr(import_module(f"breaksmooth.{module}"), name)
    raise AttributeError(f"module 'breaksmooth' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
