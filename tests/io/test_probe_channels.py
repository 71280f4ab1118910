"""What a probe's channel measures, which way it was scanned, and which one opens first."""

import shutil

import numpy as np
import pytest
from gwyfile.objects import GwyContainer, GwyDataField, GwyObject
from numpy.testing import assert_allclose

import napari_curvature as nc
from napari_curvature._io import main_channel
from tests.io import files, lab_files
from tests.io.files import VALUES, first
from tests.io.programs import in_gwyddion

CORPUS = "../corpus/files"


@pytest.mark.parametrize("stored", ["double", "short"])
@pytest.mark.parametrize(
    ("given", "channel", "name", "unit", "size"),
    [
        ("A", "A", "Current", "A", 1),
        ("nA", "Current", "Current", "A", 1e-9),
        ("Å", "Topography", "Topography", "m", 1e-10),
        ("mV", "Normal force", "Normal force", "V", 1e-3),
        ("Hz", "", "Signal", "Hz", 1),
    ],
)
def test_a_wsxm_channel_has_its_own_unit(tmp_path, stored, given, channel, name, unit, size):
    files.wsxm(tmp_path / "a.stp", given, channel, stored)
    scan = first(tmp_path / "a.stp")
    assert (scan.name, scan.attrs["units"]) == (name, unit)
    assert_allclose(scan, size * VALUES)
    assert_allclose(scan.x, [0, 2, 4, 6, 8])


def test_wsxm_floats_are_scaled_to_the_amplitude_as_in_gwyddion(tmp_path):
    files.wsxm(path := tmp_path / "a.stp", "nm")
    path.write_bytes(path.read_bytes().replace(b"13.5 nm", b"27.0 nm"))
    assert_allclose(first(path), 2e-9 * VALUES)
    assert_allclose(first(path), in_gwyddion(path).values)


def test_a_real_wsxm_current_is_as_in_gwyddion(real_data, tmp_path):
    shutil.copyfile(real_data / CORPUS / "hoch2_v.stp", path := tmp_path / "a.stp")
    scan = first(path)
    assert (scan.name, scan.attrs["units"]) == ("Current", "A")
    assert_allclose(np.ptp(scan.data), 4.826e-10, rtol=1e-4)
    seen = in_gwyddion(path)
    assert_allclose(scan, seen.values, rtol=1e-5)
    assert_allclose(scan.x, 1e9 * (seen.x - seen.x[0]))


@pytest.mark.parametrize("values", [VALUES, np.array([VALUES, 2 * VALUES])], ids=["scan", "layers"])
def test_a_gxsm_scan_is_backward_if_its_positions_fall(tmp_path, values):
    lab_files.gxsm(tmp_path / "a-Xp-Topo.nc", values, is_backward=True)
    assert_allclose(first(tmp_path / "a-Xp-Topo.nc"), values)


@pytest.mark.parametrize(
    ("key", "symbol", "unit"), [("mV1", "mV", "mV"), ("ms", "ms", "ms"), ("pA", "pA", "nA")]
)
def test_gxsm_units(tmp_path, key, symbol, unit):
    lab_files.gxsm(tmp_path / "a.nc", unit=key, dz=0.25, var_unit=symbol)
    assert first(tmp_path / "a.nc").attrs["units"] == unit
    assert_allclose(first(tmp_path / "a.nc"), VALUES)


def test_real_gxsm_units(real_data):
    clock, excitation = (
        first(real_data / CORPUS / f"Au111-R1_186-Xp-{name}.nc")
        for name in ("TimemMon", "Excitation")
    )
    assert (clock.attrs["units"], excitation.attrs["units"]) == ("ms", "mV")
    seconds = clock.attrs["t_end"] - clock.attrs["t_start"]
    assert_allclose(clock.max() / 1000, seconds, rtol=0.01)
    assert_allclose(excitation[0, 0], 65.612, rtol=1e-5)


def test_createc_passes_go_forward_and_backward_in_turn(tmp_path):
    lab_files.createc(tmp_path / "a.dat", signals=1, passes=2)
    arrays = nc.read(tmp_path / "a.dat")
    ways = "forward", "backward", "forward, pass 2", "backward, pass 2"
    assert list(arrays) == [f"Topography ({way})" for way in ways]
    assert_allclose(arrays["Topography (forward, pass 2)"], 3 * VALUES)


def test_real_createc_passes(real_data):
    names = list(nc.read(real_data / CORPUS / "createc_scan_preview_120nm.dat"))
    assert ["forward" in name for name in names] == [True, True, False, False] * 10
    assert names[-1] == "Current (backward, pass 10)"


def assert_agree_unmirrored(forward, backward):
    """Without each row's offset, which mirroring does not change."""
    is_whole = np.isfinite(forward.data + backward.data).all(axis=1)
    a, b = (scan.data[is_whole].astype(float) for scan in (forward, backward))
    assert np.var(a - b, axis=1).mean() < np.var(a - b[:, ::-1], axis=1).mean() / 1.5


@pytest.mark.parametrize(
    ("name", "forward", "backward"),
    [
        (
            f"{CORPUS}/createc_scan_preview_120nm.dat",
            "Topography (forward, pass 2)",
            "Topography (backward, pass 2)",
        ),
        (f"{CORPUS}/konsthohe_5.nid", "Z-Axis forward", "Z-Axis backward"),
        (f"{CORPUS}/rhk_line_spectra.sm4", "Topography [Right]", "Topography [Left]"),
        ("spm/bruker/di-2.di", "Height (trace)", "Height (retrace)"),
        ("spm/createc/createc_terrace.dat", "Topography (forward)", "Topography (backward)"),
        ("spm/jpk/sample_0.jpk", "Height", "Height (retrace)"),
        ("spm/nid/nid-1.nid", "Z-Axis forward", "Z-Axis backward"),
        ("spm/omicron/20201111--4_1.Z_mtrx", "Z (forward up)", "Z (backward up)"),
        ("spm/sm4/topo_graphite_small.sm4", "Topography [Right]", "Topography [Left]"),
        ("spm/sxm/up_topo_5nm.sxm", "Z (Forward)", "Z (Backward)"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*left out")
def test_both_directions_of_a_real_scan_agree(real_data, name, forward, backward):
    arrays = nc.read(real_data / name)
    assert_agree_unmirrored(arrays[forward], arrays[backward])


def test_both_directions_of_a_real_gxsm_scan_agree(real_data):
    scans = [first(real_data / CORPUS / f"r19_AuNP_LN084-{n}-Topo.nc") for n in ("M-Xp", "Xm")]
    assert_agree_unmirrored(*scans)
    forward, backward = (scan - scan.mean("x") for scan in scans)
    lagged = backward.roll(x=26)  # The two directions are this many pixels apart.
    assert np.corrcoef(forward.data.ravel(), lagged.data.ravel())[0, 1] > 0.84


@pytest.mark.parametrize(("followed", "expected"), [(0, "Current"), (1, "Height")])
def test_a_scan_opens_on_the_current_if_the_feedback_did_not_follow(tmp_path, followed, expected):
    random, (y, x) = np.random.default_rng(0), np.indices((64, 64))
    atoms = np.cos(x / 2) * np.cos(y / 2)
    wandering = 0.05 * random.normal(size=x.shape).cumsum(axis=1)
    height, current = (
        3 * x + y + wandering + followed * atoms,
        atoms + random.normal(0, 0.5, x.shape),
    )
    container = GwyContainer({"/0/data/title": "Height", "/1/data/title": "Current"})
    container["/0/data"], container["/1/data"] = GwyDataField(height), GwyDataField(current)
    container.tofile(str(tmp_path / "a.gwy"))
    assert main_channel(nc.read(tmp_path / "a.gwy")) == expected


def test_a_real_scan_at_nearly_constant_height_opens_on_the_current(real_data):
    assert main_channel(nc.read(real_data / CORPUS / "konsthohe_5.nid")) == "Tip Current forward"


def gwy_with_a_graph(path):
    container = {
        "/0/data": GwyDataField(VALUES),
        "/0/graph/graph/1": GwyObject("GwyGraphModel", {"title": "dI/dV"}),
    }
    GwyContainer(container).tofile(str(path))


@pytest.mark.parametrize(
    ("name", "write", "part"),
    [
        ("a.sm4", lab_files.rhk, "1 page"),
        ("a.nid", files.nanosurf, "spectra of Deflection"),
        ("a.gwy", gwy_with_a_graph, "graphs"),
    ],
)
def test_spectra_beside_a_scan_are_named_as_left_out(tmp_path, name, write, part):
    write(tmp_path / name)
    with pytest.warns(UserWarning, match=f"{name}: left out.*{part}"):
        nc.read(tmp_path / name)
