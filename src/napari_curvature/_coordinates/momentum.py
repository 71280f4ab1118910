"""Turn the angles of a photoemission measurement into momenta."""

import math
import warnings
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from .._core import checks, conventions
from .._core.axes import Axis
from .._core.history import Step
from .._core.planes import Image
from . import header
from .geometry import CutGeometry, MapGeometry, PhotonGeometry, wave_number
from .grids import momentum_axes
from .kernels import resample_plane, resample_rows
from .kinetic import energy_keywords, kinetic_energies, why_missing
from .layout import Layout, layout_of
from .offsets import Slit
from .regridding import PlaneFunction, index_at, labelled, regridded, relabelled

_MEANINGS = {
    "configuration": "1 for a polar scan with the slit along its axis, 2 for a tilt scan with the "
    "slit across the polar axis, and 3 or 4 for a deflector scan with the slit in those two ways",
    "inner_potential": "the depth of the final state's band bottom below the vacuum, in eV",
    "photon_energy": "in eV",
    "work_function": "the analyser's, in eV",
    "angle_unit": "'deg' or 'rad', for the angles have no unit",
}


class Needs(NamedTuple):
    kind: Literal["cut", "map", "photon scan"]
    angle_axes: tuple[int, ...]
    """Those that `normal` refers to, in its order."""
    energy_axis: int
    keywords: dict[str, Any]
    """Each that applies, but for `step`: the file's value, its default, or None if it is due."""


class _Conversion(NamedTuple):
    function: PlaneFunction
    plane: tuple[int, int]
    axes: dict[int, Axis]


def momentum_needs(data: xr.DataArray, **given: Any) -> Needs:
    """Say what `to_momentum` needs for this data, or raise a ValueError that says why it cannot.

    That depends on the keywords that are `given` already, and for a cut on `normal`.
    """
    layout = layout_of(labelled(data))
    angles = [layout.axes[number] for number in layout.angles]
    if not angles:
        is_done = any(axis.kind == "momentum" for axis in layout.axes)
        raise ValueError(f"The data {'is in momentum already' if is_done else 'has no angles'}.")
    if len(angles) + (layout.photon is not None) > 2:
        raise ValueError("The data scans more than one angle or photon energy; select one scan.")
    for number in (*layout.angles, *([] if layout.photon is None else [layout.photon])):
        if layout.axes[number].size < 2:
            raise ValueError(f"The axis {layout.axes[number].name!r} has one point; select it.")
    scans = angles[:-1] or [axis for axis in angles if axis.name.lower() != "phi"]
    if any(conventions.is_azimuth(axis, data.attrs) for axis in scans):
        raise ValueError("A scan of the azimuth cannot be converted.")

    kind: Literal["cut", "map", "photon scan"] = "map"
    keywords: dict[str, Any] = {"configuration": header.configuration(data), "azimuth": 0.0}
    if len(angles) == 1:
        kind = "cut" if layout.photon is None else "photon scan"
        slit = Slit(data, layout, given)
        keywords = {} if kind == "cut" else {"inner_potential": None}
        keywords["off_normal"] = slit.off_normal
        if slit.needs_configuration:
            keywords["configuration"] = header.configuration(data)
    keywords |= energy_keywords(data, layout, tuple(given))
    if bare := [axis for axis in angles if not axis.unit]:
        if any(np.array_equal(axis.values, np.arange(axis.size)) for axis in bare[-1:]):
            raise ValueError(f"The axis {bare[-1].name!r} counts pixels; calibrate it first.")
        keywords["angle_unit"] = conventions.bare_angle_unit(layout.axes)
    return Needs(kind, layout.angles, layout.energy, keywords)


def momentum_assumption(data: xr.DataArray, **given: Any) -> str:
    """Say what a conversion with these keywords and `normal` assumes, if that changes it."""
    layout = layout_of(data)
    return Slit(data, layout, given).assumption() if len(layout.angles) == 1 else ""


def to_momentum(
    data: xr.DataArray,
    normal: float | tuple[float, float] | None = None,
    configuration: int | None = None,
    *,
    azimuth: float | None = None,
    inner_potential: float | None = None,
    off_normal: float | None = None,
    photon_energy: float | None = None,
    work_function: float | None = None,
    angle_unit: str | None = None,
    step: float | tuple[float, float] | None = None,
) -> xr.DataArray:
    """Convert a cut, a map or a photon-energy scan from angles to momenta in 1/Å.

    Parameters
    ----------
    data : DataArray
        In kinetic energy, or from `align_fermi`. Further axes, such as a temperature, stay.
    normal : float or (float, float)
        The angle of normal emission, in the unit of its axis. For a map, (scan, slit).
    configuration : {1, 2, 3, 4}
        The geometry of a map, after Ishida and Shin (2018). 1: a polar scan, with the slit along
        the polar axis. 2: a tilt scan, with the slit across the polar axis. 3 and 4: a deflector
        scan, with the slit as in 1 and 2.
    azimuth : float, optional
        Turns a map from kx towards ky, in degrees.
    inner_potential : float
        For a photon-energy scan, in eV.
    off_normal : float, optional
        For a cut or a photon-energy scan: by how many degrees the slit passes beside normal
        emission. By default it is the scan angle that a cut from a map still carries, or else 0.
        Where it matters, it needs `configuration` too.
    photon_energy, work_function : float, optional
        In eV. Their difference is the kinetic energy of the Fermi level. They are needed where
        neither the edge on a kinetic axis nor the file gives that, and they override both. A
        kinetic axis of SPECS includes the work function, and needs only that.
    angle_unit : {"deg", "rad"}, optional
        For angles without a unit. Those of PyARPES are known to be in radians.
    step : float or (float, float), optional
        Of the new axes, in 1/Å, and for two in the order (scan, slit). By default each is the
        largest that the measurement has in that direction, or two thirds of it for a coarse scan.

    Returns
    -------
    DataArray
        A cut is ``(energy, k)``. A map has ``kx`` and ``ky`` in place of its angles, and a
        photon-energy scan ``kz`` and ``k``. What was not measured is NaN.
    """
    optional = {
        "configuration": configuration,
        "azimuth": azimuth,
        "inner_potential": inner_potential,
        "off_normal": off_normal,
        "photon_energy": photon_energy,
        "work_function": work_function,
        "angle_unit": angle_unit,
    }
    given = {name: _checked(name, value) for name, value in optional.items() if value is not None}
    normals, layout = _normals(normal, momentum_needs(data, **given)), layout_of(data)
    settings = given | {"normal": normals[-1]}
    needs = momentum_needs(data, **settings)
    keywords = _completed(data, needs, given)
    kinetic = kinetic_energies(data, layout, keywords)

    sizes = [math.radians(layout.degrees_in(n, keywords.get("angle_unit"))) for n in layout.angles]
    angles = [
        Axis("angle", size * layout.axes[number].values)
        for number, size in zip(layout.angles, sizes, strict=True)
    ]
    centre = [size * angle for size, angle in zip(sizes, normals, strict=True)]
    if any(np.abs(a.values - c).max() > np.pi / 2 for a, c in zip(angles, centre, strict=True)):
        raise ValueError(f"Some angles are more than 90° from normal={normal!r}.")
    if needs.kind == "cut":
        geometry = Slit(data, layout, settings).geometry()
        function, plane, axes = _cut(layout, angles[0], geometry, kinetic, step)
    else:
        convert = _map if needs.kind == "map" else _photon_scan
        function, plane, axes = convert(layout, angles, centre, kinetic, keywords, step)
    if assumed := momentum_assumption(data, **settings):
        warnings.warn(assumed, stacklevel=2)
    axes[layout.energy] = Axis("energy", layout.in_ev(layout.energy).values, "eV")
    values = regridded(function, data.data, plane, (axes[plane[0]].size, axes[plane[1]].size))

    arguments = {"normal": normals if needs.kind == "map" else normals[0], **given}
    if step is not None:
        arguments["step"] = np.asarray(step, float).tolist()
    clause = _clause(centre, keywords, needs.kind)
    result = relabelled(data, values, axes, Step("to_momentum", arguments, clause))
    return result.transpose(..., "energy", "k") if needs.kind == "cut" else result


def _checked(name: str, value: Any) -> Any:
    if name == "configuration":
        return checks.one_of(checks.whole(value, name, 1), name, (1, 2, 3, 4))
    if name == "angle_unit":
        return checks.one_of(value, name, ("deg", "rad"))
    if name == "off_normal" and abs(checks.finite(value, name)) >= 90:
        raise ValueError(f"off_normal must be less than 90°, not {value}.")
    return (checks.finite if name in ("azimuth", "off_normal") else checks.not_negative)(
        value, name
    )


def _normals(normal: Any, needs: Needs) -> list[float]:
    given = [] if normal is None else list(normal) if np.ndim(normal) else [normal]
    if len(given) != len(needs.angle_axes):
        form = "two angles (scan, slit)" if needs.kind == "map" else "the angle"
        raise ValueError(f"Give `normal`, {form} of normal emission; no file records it.")
    return [checks.finite(angle, "normal") for angle in given]


def _completed(data: xr.DataArray, needs: Needs, given: dict[str, Any]) -> dict[str, Any]:
    keywords = dict(needs.keywords)
    # A cut through normal emission is the same in all geometries.
    if idle := [name for name in given if name not in (*keywords, "configuration")]:
        raise ValueError(f"`{idle[0]}` does not apply to this {needs.kind}.")
    keywords |= given
    if "configuration" not in needs.keywords and (known := header.configuration(data)):
        keywords.setdefault("configuration", known)
    if due := [name for name, value in keywords.items() if value is None]:
        names = " and ".join(f"`{name}` ({_MEANINGS[name]})" for name in due)
        reasons = [f"Give {names}, which the file does not tell."]
        raise ValueError(" ".join(filter(None, reasons + [why_missing(data, n) for n in due])))
    return keywords


def _cut(
    layout: Layout, slit: Axis, geometry: CutGeometry, kinetic: Image, step: Any
) -> _Conversion:
    sizes, sines = wave_number(kinetic), geometry.share(slit.values)
    (k,) = momentum_axes(["k"], [[size * sines] for size in (sizes.min(), sizes.max())], step)
    function = partial(_convert_cut, slit, geometry, k, sizes)
    return _Conversion(function, (layout.energy, layout.angles[0]), {layout.angles[0]: k})


def _convert_cut(
    slit: Axis, geometry: CutGeometry, k: Axis, sizes: Image, image: Image, _: Any
) -> Image:
    return resample_rows(image, index_at(slit, geometry.angle(k.values / sizes[:, None])))


def _map(
    layout: Layout,
    angles: list[Axis],
    normal: list[float],
    kinetic: Image,
    keywords: dict[str, Any],
    step: Any,
) -> _Conversion:
    scan, slit = angles
    azimuth = math.radians(keywords["azimuth"])
    geometry = MapGeometry(keywords["configuration"], (normal[0], normal[1]), azimuth)
    extremes = [
        geometry.momenta(scan.values[:, None], slit.values, energy)
        for energy in (kinetic.min(), kinetic.max())
    ]
    first, second = momentum_axes(geometry.names, extremes, step)

    def convert(image: Image, where: dict[int, int]) -> Image:
        at = geometry.angles(first.values[:, None], second.values, kinetic[where[layout.energy]])
        return resample_plane(image, index_at(scan, at[0]), index_at(slit, at[1]))

    plane = layout.angles[0], layout.angles[1]
    return _Conversion(convert, plane, dict(zip(plane, (first, second), strict=True)))


def _photon_scan(
    layout: Layout,
    angles: list[Axis],
    normal: list[float],
    kinetic: Image,
    keywords: dict[str, Any],
    step: Any,
) -> _Conversion:
    assert layout.photon is not None
    photon, slit = layout.in_ev(layout.photon), angles[0]
    off_normal = math.radians(keywords["off_normal"])
    geometry = PhotonGeometry(
        normal[0], off_normal, keywords["inner_potential"], keywords.get("configuration", 2)
    )
    extremes = [
        geometry.momenta(photon.values[:, None] + energy, slit.values)
        for energy in (kinetic.min(), kinetic.max())
    ]
    kz, k = momentum_axes(["kz", "k"], extremes, step)
    energies, at = geometry.kinetic_and_angle(kz.values[:, None], k.values)
    columns = index_at(slit, at)

    def convert(image: Image, where: dict[int, int]) -> Image:
        rows = index_at(photon, energies - kinetic[where[layout.energy]])
        return resample_plane(image, rows, columns)

    plane = layout.photon, layout.angles[0]
    return _Conversion(convert, plane, dict(zip(plane, (kz, k), strict=True)))


def _clause(normal: list[float], keywords: dict[str, Any], kind: str) -> str:
    details = [f"normal emission at {' and '.join(f'{math.degrees(a):z.4g}°' for a in normal)}"]
    if kind == "map" or (keywords.get("off_normal") and "configuration" in keywords):
        details.append(
            f"geometry {('I', 'II', 'I′', 'II′')[keywords['configuration'] - 1]} of Y. Ishida and "
            "S. Shin, Rev. Sci. Instrum. 89, 043903 (2018)"
        )
    forms = {
        "azimuth": "azimuth {:g}°",
        "inner_potential": "a free-electron final state with an inner potential of {:g} eV",
        "off_normal": "the slit {:.4g}° off normal",
        "photon_energy": "photon energy {:.5g} eV",
        "work_function": "work function {:.4g} eV",
    }
    details += [form.format(keywords[name]) for name, form in forms.items() if keywords.get(name)]
    return f"the angles were converted to momenta ({'; '.join(details)})"
