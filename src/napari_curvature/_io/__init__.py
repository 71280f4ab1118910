"""Reading and writing files: one module a format, and one table of formats."""

from .atomic import atomic_path
from .channels import main_channel
from .formats import (
    READ_PATTERNS,
    WRITE_SUFFIXES,
    ReadError,
    ambiguous_axes,
    claims,
    is_container,
    read,
    write,
)
from .tables.writing import with_unit_headings, write_table

__all__ = [
    "READ_PATTERNS",
    "WRITE_SUFFIXES",
    "ReadError",
    "ambiguous_axes",
    "atomic_path",
    "claims",
    "is_container",
    "main_channel",
    "read",
    "with_unit_headings",
    "write",
    "write_table",
]
