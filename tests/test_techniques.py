import h5py
import numpy as np
import pytest
import xarray as xr
from scipy import special

import napari_curvature as nc
from benchmarks.cut_scenes import Cut
from benchmarks.probe_scenes import Scan
from napari_curvature._cli import main
from napari_curvature._io import main_channel
from napari_curvature.corrections import FermiDivision, LevelRows

ROUGH_ROWS = Scan("fibrils", 4, row_noise=2, tilt=20, size=(128, 128))


def labelled(values, y, x, **attrs):
    """Each axis is a name, a unit, and its first and last coordinate."""
    coords = [
        (name, np.linspace(first, last, size), {"units": unit})
        for (name, unit, first, last), size in zip((y, x), np.shape(values), strict=True)
    ]
    return xr.DataArray(values, coords, attrs=attrs)


def kinds(recipe):
    return [type(step) for step in recipe.corrections]


@pytest.mark.parametrize(
    ("y", "x", "attrs", "technique"),
    [
        (("energy", "eV", -1, 0), ("angle", "deg", -15, 15), {}, "arpes"),
        (("E", "meV", -90, 9), ("k", "1/Å", -1, 1), {}, "arpes"),
        (("Kinetic Energy", "eV", 15, 17), ("Slice", "", 0, 39), {}, "arpes"),
        (("ky", "1/Å", -1, 1), ("kx", "1/Å", -1, 1), {}, "arpes"),
        (("rows", "", 0, 39), ("columns", "", 0, 39), {"Pass Energy": 10}, "arpes"),
        (("y", "nm", 0, 9), ("x", "nm", 0, 9), {}, "probe"),
        (("y", "", 0, 9), ("x", "", 0, 9), {"units": "pA"}, "probe"),
        (("bias", "V", -1, 1), ("distance", "nm", 0, 9), {}, "probe"),
        (("energy", "meV", -5, 12), ("polar", "deg", 3, 134), {}, "spectra"),
        (("energy", "meV", -5, 12), ("polar", "rad", 0.1, 2.3), {}, "spectra"),
        (("energy", "meV", 0, 80), ("Q", "1/Å", 0, 4), {}, "spectra"),
        (("Energy transfer", "meV", 0, 80), ("k", "1/Å", 0, 4), {}, "spectra"),
        (("energy loss", "eV", 0, 3), ("theta", "deg", 10, 70), {}, "spectra"),
        (("energy", "eV", 0, 3), ("K", "r.l.u.", -1, 1), {}, "spectra"),
        (("energy", "eV", 1.5, 1.6), ("k", "1/µm", -3, 3), {}, "spectra"),
        (("energy", "eV", 1.5, 1.6), ("gate", "V", -3, 3), {}, "spectra"),
        (("wavelength", "nm", 700, 800), ("position", "µm", 0, 9), {}, "spectra"),
        (("wavelength", "nm", 700, 800), ("bias", "V", -3, 3), {"units": "V"}, "spectra"),
        (("y", "", 0, 9), ("x", "", 0, 9), {}, "spectra"),
    ],
)
def test_the_labels_tell_the_technique(y, x, attrs, technique):
    assert nc.Recipe.auto(labelled(np.ones((8, 8)), y, x, **attrs)).technique == technique


@pytest.mark.parametrize(
    ("definition", "technique"), [("NXmpes", "arpes"), ("NXsqom", "spectra"), ("NXstm", "probe")]
)
def test_the_reader_overrules_the_axes(tmp_path, definition, technique):
    with h5py.File(tmp_path / "a.nxs", "w") as file:
        entry = file.create_group("entry")
        entry.attrs["NX_class"], entry["definition"] = "NXentry", definition
        data = entry.create_group("data")
        data.attrs.update(NX_class="NXdata", signal="counts", axes=["energy", "angle"])
        data["counts"], data["energy"], data["angle"] = np.eye(9), np.arange(9.0), np.arange(9.0)
    (image,) = nc.read(tmp_path / "a.nxs").values()
    nc.write(tmp_path / "b.nc", image)
    for array in (image, *nc.read(tmp_path / "b.nc").values()):
        assert nc.Recipe.auto(array).technique == technique


@pytest.mark.parametrize(
    ("name", "technique"),
    [("arpes/mbs/erlab_FIX00001_00000.txt", "arpes"), ("spm/sxm/flake_bonds.sxm", "probe")],
)
def test_a_format_of_one_technique_says_so_without_its_axes(real_data, name, technique):
    channels = nc.read(real_data / name)
    image = channels[main_channel(channels)]
    bare = xr.DataArray(image.data, attrs={"curvature_technique": image.curvature_technique})
    assert nc.Recipe.auto(bare).technique == technique


def test_a_drop_in_a_neutron_map_is_no_fermi_edge_unless_the_user_says_it_is_arpes():
    energy = np.linspace(-20, 20, 160)[:, None] + np.zeros(120)
    counts = np.random.default_rng(0).poisson(5 + 300 * special.expit(-energy / 0.5))
    image = labelled(counts, ("energy", "meV", -20, 20), ("Q", "1/Å", 0.2, 4))
    recipe = nc.Recipe.auto(image)
    assert (recipe.technique, recipe.corrections, recipe.doubts) == ("spectra", (), ())
    recipe = nc.Recipe.auto(image, technique="arpes")
    assert kinds(recipe) == [FermiDivision]
    assert nc.Recipe.from_json(recipe.to_json()).technique == "arpes"


def test_an_unlabelled_scan_is_not_levelled_but_the_doubt_is_raised():
    bare = ROUGH_ROWS.image.to_numpy()
    with pytest.warns(UserWarning, match=r"rows may be offset.*nc\.corrections\.LevelRows"):
        recipe = nc.Recipe.auto(bare)
    assert (recipe.technique, recipe.noise) == ("spectra", "scan")
    assert kinds(recipe) == [nc.corrections.Flicker]
    assert [type(doubt.step) for doubt in recipe.doubts] == [LevelRows]
    assert "doubts" not in recipe.to_json() + recipe.to_python()
    assert kinds(nc.Recipe.auto(bare, technique="probe")) == kinds(nc.Recipe.auto(ROUGH_ROWS.image))


def test_a_line_of_spectra_is_not_treated_as_a_map():
    spectra = labelled(ROUGH_ROWS.image.data.T, ("bias", "V", -1, 1), ("distance", "nm", 0, 9))
    recipe = nc.Recipe.auto(spectra)
    assert recipe.technique == "probe"
    assert not {LevelRows, nc.corrections.Level, nc.corrections.Scars} & set(kinds(recipe))


def test_columns_called_x_and_y_need_not_be_in_one_unit():
    y, x = np.indices((200, 80))
    sweeps = np.exp(-((y - 2 * x) ** 2) / 18) + np.random.default_rng(0).normal(0, 0.05, y.shape)
    result = nc.enhance(labelled(sweeps, ("y", "", -3, 3), ("x", "", 4e8, 4e10))).to_numpy()
    assert (result[y == 2 * x] > 0).mean() > 0.9
    assert (result[np.abs(y - 2 * x) > 20] > 0).mean() < 0.001


def test_a_few_spectra_show_their_lines_and_not_their_differences_in_brightness():
    energy, generator = np.linspace(0, 3, 900)[:, None], np.random.default_rng(0)
    lines = [(0.2, 0.01, 2000), (1, 0.03, 300), (2, 0.08, 300)]
    spectrum = 50 + sum(height / (1 + ((energy - at) / width) ** 2) for at, width, height in lines)
    counts = generator.poisson(spectrum * (1 + 0.2 * np.cos(np.arange(14) / 2)))
    result = nc.enhance(labelled(counts, ("energy loss", "eV", 0, 3), ("H", "r.l.u.", 0, 1)))
    for at, _, _ in lines:
        assert (result.sel({"energy loss": at}, method="nearest") > 0.05 * result.max()).all()
    assert result.sel({"energy loss": slice(2.5, 3)}).max() < 0.05 * result.max()


def test_the_command_takes_a_technique_and_says_what_auto_doubts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nc.write("scan.nc", ROUGH_ROWS.image.to_numpy())
    nc.write("cut.nc", Cut().image[:150])

    def run(arguments):
        assert main(f"apply {arguments} --out out --overwrite".split()) == 0
        return capsys.readouterr().out

    assert "no Fermi edge" in run("cut.nc")
    assert "To act on it, give --correct LevelRows." in run("scan.nc")
    for flags in ("--correct LevelRows", "--technique probe"):
        said = run(f"scan.nc {flags}")
        assert "rows were aligned" in said
        assert "may be offset" not in said


def test_a_step_in_the_brightness_of_a_gate_sweep_is_fainter_than_its_line():
    y, x = np.indices((400, 120))
    mean = (200 + 600 * np.exp(-((y - 200) ** 2) / 72)) * np.where(abs(x - 60) < 4, 1.6, 1)
    counts = np.random.default_rng(0).poisson(mean)
    image = labelled(counts, ("wavelength", "nm", 700, 800), ("gate", "V", -3, 3))
    for result in nc.enhance(image), nc.enhance(image.T).T:
        assert result[:150, 50:70].max() < 0.5 * result[200, :40].mean()
