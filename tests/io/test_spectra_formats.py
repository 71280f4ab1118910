"""NXSPE, SPECS camera images and LightField's exports."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import napari_curvature as nc
from napari_curvature._io import main_channel
from tests.io.container_files import ALL, WAVELENGTHS, lightfield, lightfield_table, nxspe, sp2
from tests.io.files import ANGLE, ENERGY, VALUES, first, rows

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

OLD_RANGES = '# ERange = 16 16.75 # [eV]\n# aRange = 2.25 -0.25 # [mm]\n# aUnit = "mm"\n'


@pytest.mark.parametrize(
    ("name", "technique"), [("a.nxspe", "spectra"), ("frame.csv", "spectra"), ("a.sp2", "arpes")]
)
def test_the_format_says_the_technique(tmp_path, name, technique):
    ALL[name](tmp_path / name)
    assert first(tmp_path / name).attrs["curvature_technique"] == technique


def test_nxspe_has_the_units_of_its_standard_and_no_masked_detectors(tmp_path):
    nxspe(tmp_path / "a.nxspe", values=np.where(ANGLE == 1, -1e30, VALUES))
    arrays = nc.read(tmp_path / "a.nxspe")
    assert (list(arrays), main_channel(arrays)) == (["run/data", "run/error"], "run/data")
    counts = arrays["run/data"]
    assert (counts.energy.units, counts.polar.units) == ("meV", "deg")
    assert_array_equal(counts, np.where(ANGLE == 1, np.nan, VALUES))


def test_detectors_that_are_not_in_order_are_counted(tmp_path):
    nxspe(tmp_path / "a.nxspe", polar=[5, 3, 3, 5, 7])
    with pytest.warns(UserWarning, match="not in the order"):
        assert first(tmp_path / "a.nxspe").dims == ("energy", "detector")


def test_only_the_corrected_specs_image_has_the_ranges(tmp_path):
    header = f'# Images = "Raw Corrected"\n{OLD_RANGES}'
    sp2(tmp_path / "a.sp2", header, (np.eye(6), VALUES))
    with pytest.warns(UserWarning, match="Raw stays in pixels"):
        arrays = nc.read(tmp_path / "a.sp2")
    assert (main_channel(arrays), arrays["Raw"].dims) == ("Corrected", ("Column", "Row"))
    cut = arrays["Corrected"]
    assert_allclose(cut["Kinetic Energy"], ENERGY)
    assert_allclose(cut.NonEnergyOrdinate, ANGLE)
    assert (cut.NonEnergyOrdinate.units, cut.attrs["Ep"]) == ("mm", "5")


def test_a_real_specs_image_has_its_ranges(real_data):
    cut = first(path := real_data / "../corpus/files/GrIr_111.sp2")
    assert_array_equal(cut.T.data.ravel(), np.loadtxt(path, skiprows=89, encoding="latin-1"))
    assert dict(cut.sizes) == {"Kinetic Energy": 1500, "theta_y": 200}
    assert_allclose(cut["Kinetic Energy"][[0, -1]], [4.9, 5.7])
    assert_allclose(cut.theta_y[[0, -1]], [-12 + 23.5 / 400, 11.5 - 23.5 / 400])
    assert [cut[dim].units for dim in cut.dims] == ["eV", "deg"]


@pytest.mark.parametrize("write", [lightfield, lightfield_table])
def test_lightfield_frames_stack(tmp_path, write):
    write(path := tmp_path / "a.csv", [VALUES, 2 * VALUES])
    frames = first(path)
    assert (frames.dims, frames.Wavelength.units) == (("Frame", "Wavelength", "Row"), "nm")
    assert_array_equal(frames, [VALUES, 2 * VALUES])
    assert_array_equal(frames.Wavelength, WAVELENGTHS)
    write(path, VALUES.T[..., None])
    assert first(path).dims == ("Wavelength", "Frame")
    assert_array_equal(first(path), VALUES)


def test_lightfield_regions_with_row_numbers(tmp_path):
    lightfield(tmp_path / "a.csv", regions=2, has_row_numbers=True, end=",")
    second = nc.read(tmp_path / "a.csv")["Region 2"]
    assert_array_equal(second, 2 * VALUES)
    assert list(second.Row) == [10, 11, 12, 13, 14]


@pytest.mark.parametrize("write", [lightfield, lightfield_table])
@pytest.mark.parametrize(("separator", "encoding"), [(";", "utf-8-sig"), ("\t", "utf-16")])
def test_lightfield_with_decimal_commas(tmp_path, write, separator, encoding):
    write(path := tmp_path / "a.csv")
    expected = first(path)
    path.write_text(path.read_text().replace(",", separator).replace(".", ","), encoding)
    assert first(path).identical(expected)


def test_other_columns_of_a_lightfield_table_are_named_as_left_out(tmp_path):
    lightfield_table(path := tmp_path / "a.csv")
    path.write_text(path.read_text().replace("\n", ",Sample\n"))
    with pytest.warns(UserWarning, match="left out.*: Sample"):
        assert_array_equal(first(path), VALUES)


def test_numbers_that_cannot_be_nanometres_get_no_unit(tmp_path):
    lightfield(path := tmp_path / "a.csv")
    path.write_text(path.read_text().replace(rows(WAVELENGTHS, ","), "1.8,1.7,1.6,1.5\n"))
    assert first(path).Wavelength.units == ""


def test_a_lightfield_frame_that_is_cut_short_is_refused(tmp_path):
    lightfield(path := tmp_path / "a.csv", [VALUES, VALUES])
    path.write_text(path.read_text().rpartition("End Region")[0])
    with pytest.raises(nc.ReadError, match="frame 2 has no end"):
        nc.read(path)
