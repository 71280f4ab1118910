"""Photon-energy scans as beamlines store them, with a window that follows the photon energy."""

import h5py
import numpy as np
import pytest

import napari_curvature as nc
from napari_curvature._core.conventions import FIRST_CUT, WINDOWS_KEY
from napari_curvature._core.history import steps_of
from tests.coordinates.arrays import K, gold, read

PHOTON, WORK = np.array([20, 20.5, 21, 21.5]), 4.4
BELOW, ANGLE = np.linspace(-0.25, 0.15, 81), np.linspace(-12, 12, 25)


def i05(folder, windows, counts, scanned="analyser/energy"):
    with h5py.File(path := folder / "i05-1.nxs", "w") as file:
        entry = file.create_group("entry1")
        entry.attrs["NX_class"], entry[scanned] = "NXentry", PHOTON
        group = entry.require_group("analyser")
        group.attrs["NX_class"] = "NXdata"
        group.create_dataset("data", data=counts.swapaxes(1, 2)).attrs["signal"] = 1
        group.create_dataset("angles", data=ANGLE).attrs.update(axis="2", units="degree")
        group.create_dataset("energies", data=windows).attrs.update(axis="3", units="eV")
    return path


def i05_by_its_monochromator(folder, windows, counts):
    return i05(folder, windows, counts, "instrument/monochromator/energy")


def ssrl(folder, windows, counts):
    axes = [
        ("Kinetic Energy", "eV", "MapInfo:Data:Axes0:Offset", 0.005),
        ("ThetaX", "deg", ANGLE[0], 1.0),
        ("energy", "eV", "MapInfo:Beamline:energy", 1.0),
    ]
    with h5py.File(path := folder / "f_0001.h5", "w") as file:
        file["Data/Count"] = np.moveaxis(counts, 0, -1)
        file["MapInfo/Data:Axes0:Offset"], file["MapInfo/Beamline:energy"] = windows[:, 0], PHOTON
        for number, axis in enumerate(axes):
            names = "Label", "Unit", "Offset", "Delta"
            file.create_group(f"Data/Axes{number}").attrs.update(zip(names, axis, strict=True))
    return path


def scienta(folder, windows, counts, has_log=False):
    def words(numbers):
        return " ".join(f"{number:.5f}" for number in numbers)

    for number, (photon, window, cut) in enumerate(zip(PHOTON, windows, counts, strict=True), 1):
        lines = ["[Info]", "Number of Regions=1", "[Region 1]"]
        lines += ["Dimension 1 name=Kinetic Energy [eV]", f"Dimension 1 scale={words(window)}"]
        lines += ["Dimension 2 name=Y-Scale [deg]", f"Dimension 2 scale={words(ANGLE)}"]
        lines += ["[Info 1]", f"Excitation Energy={0 if has_log else photon}", "[Data 1]"]
        lines += map(words, np.c_[window, cut])
        (folder / f"hv_{number}_ROI1_.txt").write_text("\n".join(lines) + "\n")
        if has_log:
            (folder / f"hv_{number}_i.txt").write_text(f"theta (deg) :\t0\nhv (eV) :\t{photon}\n")
    return folder


def cassiopee(folder, windows, counts):
    return scienta(folder, windows, counts, has_log=True)


LAYOUTS = i05, i05_by_its_monochromator, ssrl, scienta, cassiopee
ASTRAY = 0, 0.06, -0.04, 0.02
"""By how much each window fails to follow the photon energy."""


def scan(layout, folder, astray=(0, 0, 0, 0), values=None):
    """By default its counts end at the Fermi level. `values` gives others by kinetic energy."""
    levels = PHOTON - WORK
    windows = (levels + astray)[:, None] + BELOW
    counts = [gold(level + 0 * ANGLE, at) for level, at in zip(levels, windows, strict=True)]
    return read(layout(folder, windows, values(windows) if values else np.array(counts)))


def kz(windows):
    return K * np.sqrt(windows[..., None] * np.cos(np.radians(ANGLE)) ** 2 + 12)


def k(windows):
    return K * np.sqrt(windows[..., None]) * np.sin(np.radians(ANGLE))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("astray", [(0, 0, 0, 0), ASTRAY])
def test_each_layout_gets_its_kz(layout, astray, tmp_path):
    data = scan(layout, tmp_path, astray, kz)
    aligned = nc.align_fermi(data, PHOTON - WORK if any(astray) else PHOTON[0] - WORK)
    result = nc.to_momentum(aligned, 0, inner_potential=12)
    assert np.nanmedian(np.abs(result - result.kz)) < 1e-4


@pytest.mark.parametrize("layout", [i05, ssrl, cassiopee])
def test_the_edges_give_the_work_function_after_saving_and_cropping(layout, tmp_path):
    nc.write(tmp_path / "scan.nc", scan(layout, tmp_path, ASTRAY))
    aligned = nc.align_fermi(read(tmp_path / "scan.nc")[:1:-1])
    assert steps_of(aligned.attrs)[0].found["work_function"] == pytest.approx(WORK, abs=0.002)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_cut_of_a_scan_has_its_own_kinetic_energy(layout, tmp_path):
    cut = scan(layout, tmp_path, values=k)[-1]
    for data in (cut, nc.align_fermi(cut, PHOTON[0] - WORK)):
        result = nc.to_momentum(data, 0)
        assert np.nanmedian(np.abs(result - result.k)) < 1e-4
    with pytest.raises(ValueError, match="own photon energy is not known"):
        nc.to_momentum(cut.reset_coords(drop=True), 0)


def test_gold_is_matched_by_kinetic_energy(tmp_path):
    data = scan(ssrl, tmp_path)[-1]
    alone = data.assign_coords({FIRST_CUT: data[FIRST_CUT] + 1.5}).rename({FIRST_CUT: "Ekin"})
    assert float(nc.align_fermi(data, alone).energy[0]) == pytest.approx(BELOW[0], abs=0.002)
    with pytest.raises(ValueError, match="another photon energy"):
        nc.align_fermi(data, scan(ssrl, tmp_path)[0])


def test_one_level_does_not_serve_windows_that_stray(tmp_path):
    with pytest.raises(ValueError, match="one for each of its 4 photon energies"):
        nc.align_fermi(scan(ssrl, tmp_path, ASTRAY), 15.6)


@pytest.mark.parametrize("name", [FIRST_CUT, "Ekin"])
def test_a_scan_that_lost_its_shifts_asks_for_the_work_function(name, tmp_path):
    data = scan(ssrl, tmp_path).rename({FIRST_CUT: name})
    del data.attrs[WINDOWS_KEY]
    with pytest.raises(ValueError, match="Give `work_function`"):
        nc.to_momentum(nc.align_fermi(data, [15.6] * 4), 0, inner_potential=12)


def test_windows_of_different_steps_are_refused(tmp_path):
    windows = PHOTON[:, None] * (1 + BELOW)
    with pytest.raises(nc.ReadError, match="different energy steps"):
        nc.read(i05(tmp_path, windows, kz(windows)))
