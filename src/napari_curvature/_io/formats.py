"""The table of formats, and `read` and `write`, which look into it."""

import errno
import os
import re
from collections.abc import Callable, Iterable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from .._core.planes import as_array, unmasked
from .arrays import of_technique
from .atomic import atomic_path
from .containers.matching import Dimension
from .containers.numpy_files import axis_files
from .containers.reading import Coords, ambiguities, arrays_of, names_in


class ReadError(ValueError):
    """A file cannot be read. The message names the file and the cause."""

    __module__ = "napari_curvature"


class Format(NamedTuple):
    module: str
    """Has `read(path)`; `recognises(path)` if `is_shared`; `write(path, array)` if it `writes`."""
    patterns: tuple[str, ...]
    is_shared: bool = False
    """Whether other formats, ours or not, use these suffixes too."""
    writes: tuple[str, ...] = ()
    technique: str | None = None
    """The one that all its files are of, if there is one."""
    is_container: bool = False
    """Whether its files hold bare arrays. The module then has `contents(path)` for `read`."""

    def load(self) -> Any:
        return import_module(f".{self.module}", __package__)


# Where patterns overlap, the first format that recognises a file gets it, and else the last.
FORMATS = (
    Format("igor.binary", ("*.ibw",), writes=(".ibw",)),
    Format("igor.packed", ("*.pxt", "*.pxp")),
    Format("igor.text", ("*.itx",), writes=(".itx",)),
    Format("arpes.scienta_text", ("*.txt",), is_shared=True, technique="arpes"),
    Format("arpes.mbs_text", ("*.txt",), is_shared=True, technique="arpes"),
    Format("arpes.mbs_krx", ("*.krx",), technique="arpes"),
    Format("arpes.als_fits", ("*.fits", "*.fit"), is_shared=True, technique="arpes"),
    Format("arpes.scienta_zip", ("*.zip",), is_shared=True, technique="arpes"),
    Format("arpes.specs", ("*.xy",), is_shared=True, technique="arpes"),
    Format("arpes.specs_image", ("*.sp2",), technique="arpes"),
    Format(
        "hdf5.flavours",
        ("*.nxs", "*.nx", "*.nxspe", "*.nc", "*.h5", "*.hdf5", "*.hdf"),
        is_shared=True,
        writes=(".nc",),
    ),
    Format("containers.plain_hdf5", ("*.h5", "*.hdf5", "*.hdf"), is_shared=True, is_container=True),
    Format("containers.matlab", ("*.mat",), is_container=True),
    Format("containers.numpy_files", ("*.npy", "*.npz"), is_shared=True, is_container=True),
    Format("probe.nanonis", ("*.sxm", "*.3ds"), technique="probe"),
    Format("probe.gwyddion", ("*.gwy", "*.gsf"), writes=(".gsf",)),
    Format("probe.bruker", ("*.spm", "*.di", "*.[0-9][0-9][0-9]"), technique="probe"),
    Format("probe.wsxm", ("*.stp", "*.top"), technique="probe"),
    Format("probe.jpk", ("*.jpk", "*.jpk-qi-image"), technique="probe"),
    Format("probe.nanosurf", ("*.nid",), technique="probe"),
    Format("probe.rhk", ("*.sm4",), technique="probe"),
    Format("probe.ntmdt", ("*.mdt",), technique="probe"),
    Format("probe.createc", ("*.dat",), is_shared=True, technique="probe"),
    Format("probe.matrix", ("*.*_mtrx",), is_shared=True, technique="probe"),
    Format("tiff", ("*.tif", "*.tiff"), is_shared=True, writes=(".tif", ".tiff")),
    Format("tables.lightfield", ("*.csv",), is_shared=True, technique="spectra"),
    Format(
        "tables.reading",
        ("*.csv", "*.tsv", "*.txt", "*.dat", "*.xyz"),
        is_shared=True,
        writes=(".csv",),
    ),
)
_FOLDERS = Format("arpes.scienta_text", (), is_shared=True, technique="arpes")

READ_PATTERNS = tuple(dict.fromkeys(pattern for f in FORMATS for pattern in f.patterns))
WRITE_SUFFIXES = tuple(suffix for f in FORMATS for suffix in f.writes)


def _candidates(path: Path) -> list[Format]:
    if path.is_dir():
        return [_FOLDERS]
    name = Path(path.name.lower())
    return [f for f in FORMATS if any(name.match(pattern) for pattern in f.patterns)]


def _recognises(candidate: Format, path: Path) -> bool:
    try:
        return not candidate.is_shared or bool(candidate.load().recognises(path))
    except (MemoryError, TimeoutError):  # They say nothing of the file, and reading names them.
        return True
    except Exception:  # What cannot even be sniffed is left to other readers.
        return False


def claims(path: str | os.PathLike[str]) -> bool:
    """Whether this file is ours to open, rather than another napari reader's."""
    return any(_recognises(candidate, Path(path)) for candidate in _candidates(Path(path)))


def is_container(path: Path) -> bool:
    """Whether this is a file of bare arrays, whose axes the user may pick."""
    return any(f.is_container for f in _candidates(path)) and _format_of(path).is_container


def ambiguous_axes(path: Path) -> dict[str, list[Dimension]]:
    """Return the dimensions of each array for which a readable file leaves a choice of axes."""
    return ambiguities(_format_of(path).load().contents(path)) if is_container(path) else {}


def read(path: str | os.PathLike[str], *, coords: Coords | None = None) -> dict[str, xr.DataArray]:
    """Read an ARPES, STM or AFM file, a table, a file of arrays, or a folder of Scienta cuts.

    Parameters
    ----------
    path : path
        Its suffix picks the format.
    coords : list of str or None, or dict of str to such a list, optional
        For plain HDF5, MATLAB and NumPy files: the variable that is the axis of each dimension,
        in the file's order, as in ``["k", "energy [eV]"]``. A name may be that of an .npy
        file beside this one, and None stands for pixels. A list reads
        the arrays that it fits, and a dict those that it names. Without it, an ambiguous axis
        stays in pixels, and a warning lists the choices.

    Returns
    -------
    dict of str to DataArray
        One entry a channel or region, in the file's order but for NeXus's default, which leads.
        Coordinates and values have their unit in ``attrs["units"]``, and the instrument's header
        is in ``attrs`` too. Cuts are (energy, angle). Probe maps end in (y, x), in nm, with row 0
        at the top. Big HDF5 data is lazy.

    Raises
    ------
    ReadError
        If the file is missing, damaged, ambiguous, of another format or too big for the memory.
    """
    picked = [] if coords is None else names_in(coords)
    return read_with(partial(_read_by_format, coords=coords, picked=picked), Path(path))


def _format_of(path: Path) -> Format:
    *others, last = _candidates(path) or _unknown(path)
    return next((candidate for candidate in others if _recognises(candidate, path)), last)


def _read_by_format(path: Path, coords: Coords | None, picked: list[str]) -> Iterable[xr.DataArray]:
    chosen = _format_of(path)
    if chosen.is_container:
        contents = chosen.load().contents(path)
        contents.variables += axis_files(path.parent, picked)
        return arrays_of(path, contents, coords)
    if coords is not None:
        raise ValueError(
            "it has axes of its own; coords is for plain HDF5, MATLAB and NumPy files."
        )
    arrays = chosen.load().read(path)
    return (of_technique(array, chosen.technique) for array in arrays)


def read_with(
    reader: Callable[[Path], Iterable[xr.DataArray]], path: Path
) -> dict[str, xr.DataArray]:
    """Give each array a name of its own, and turn whatever goes wrong into a `ReadError`."""
    try:
        if not path.exists():
            raise ValueError("there is no such file.")
        if path.is_file() and not path.stat().st_size:
            raise ValueError("the file is empty.")
        arrays = list(reader(path))
        if not arrays:
            raise ValueError("it holds no numeric data.")
    except Exception as error:  # Parsers fail on damaged files in every imaginable way.
        raise ReadError(f"{path}: {_cause(error)}") from error
    named: dict[str, xr.DataArray] = {}
    for array in arrays:
        name = base = str(array.name or path.stem)
        while name in named:
            name = f"{base} ({len(named) + 1})" if name == base else f"{name}'"
        named[name] = array.rename(name)
    return named


def _cause(error: Exception) -> str:
    if _is_lack_of_memory(error):
        return "there is not enough free memory to read it; close other data or programs."
    if isinstance(error, ValueError | OSError):
        return str(error)
    return f"it is damaged or of another format ({error!r})."


def _is_lack_of_memory(error: BaseException | None) -> bool:
    """Libraries in C say it in words, and those in Python wrap it in errors of their own."""
    if error is None:
        return False
    words = r"memory allocation failed|failed to map segment|out of memory"
    return (
        isinstance(error, MemoryError)
        or getattr(error, "errno", None) == errno.ENOMEM
        or bool(re.search(words, str(error), re.IGNORECASE))
        or _is_lack_of_memory(error.__cause__ or error.__context__)
    )


def _unknown(path: Path) -> list[Format]:
    raise ValueError(f"the suffix {path.suffix!r} is none of {' '.join(READ_PATTERNS)}.")


def write(path: str | os.PathLike[str], array: Any) -> None:
    """Write an array with its axes, units and recipe. A failure leaves an existing file whole.

    Parameters
    ----------
    path : path
        Its suffix picks the format: .nc, .ibw, .itx, .gsf, .tif or .csv.
    array : DataArray, ndarray or dask array
        A lazy array goes to .nc a chunk at a time.
    """
    suffix = Path(path).suffix.lower()
    chosen = next((f for f in FORMATS if suffix in f.writes), None)
    if chosen is None:
        raise ValueError(f"path must end in one of {' '.join(WRITE_SUFFIXES)}, not {suffix!r}.")
    array = as_array(array)
    if not isinstance(array, xr.DataArray):
        array = xr.DataArray(array)
    if array.chunks is None or suffix != ".nc":
        array = array.copy(data=unmasked(array.data))
    array = array.rename(Path(path).stem) if array.name is None else array
    with atomic_path(path) as temporary:
        chosen.load().write(temporary, array)
