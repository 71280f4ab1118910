"""A cached property for objects that threads work on side by side."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from typing import Any, TypeVar

Value = TypeVar("Value")


def lazy(method: Callable[[Any], Value]) -> cached_property[Value]:
    descriptor = cached_property(method)
    # Before Python 3.12, all instances of a class queue for this one lock.
    vars(descriptor)["lock"] = nullcontext()
    return descriptor
