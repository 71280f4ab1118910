"""The record of a conversion: in code, text, files and the batch command."""

import pytest
import xarray as xr

import napari_curvature as nc
from napari_curvature._cli import main
from napari_curvature._coordinates import replay
from napari_curvature._core.axes import axes_of
from napari_curvature._core.history import as_python, counts_from_fermi_level, steps_of
from napari_curvature._io import WRITE_SUFFIXES
from tests.coordinates.arrays import read


@pytest.fixture(scope="module")
def raw():
    return nc.samples.raw_cut(shape=(151, 201))


@pytest.fixture(scope="module")
def cut(raw):
    return nc.crop(nc.to_momentum(nc.align_fermi(raw), 2), energy=(-0.5, None))


def test_the_steps_give_the_same_array_again(raw):
    source = nc.samples.raw_map(shape=(21, 41, 61))
    data = nc.to_momentum(nc.align_fermi(source, raw), (3, -1.5), azimuth=10, step=0.06)
    data = nc.cut_along(nc.crop(data, energy=(None, 0)), [(0, 0), (0.3, 0), (0.3, 0.3)], 0.1)
    xr.testing.assert_identical(replay(source, steps_of(data.attrs)), data)
    names = {"nc": nc, "data": source}
    exec("\n".join(as_python(steps_of(data.attrs))), names)
    xr.testing.assert_identical(names["data"], data)


@pytest.mark.parametrize(
    "text", ["[", "[1]", '[{"function": "a;b", "arguments": {}, "clause": ""}]']
)
def test_a_damaged_history_is_named(raw, text):
    with pytest.raises(ValueError, match="curvature_history"):
        nc.crop(raw.assign_attrs(curvature_history=text), angle=(0, 5))


def test_only_aligned_energies_count_from_the_fermi_level(raw, cut):
    kinetic = nc.to_momentum(raw, 2)
    assert counts_from_fermi_level(axes_of(cut)[0], cut.attrs)
    assert not counts_from_fermi_level(axes_of(kinetic)[0], kinetic.attrs)


def test_the_methods_text_has_the_steps_in_their_order(raw, cut):
    text = nc.methods_text(nc.enhance(cut))
    parts = "Fermi level (16.", "normal emission at 2°", "cropped", " eV, total width", "smoothed"
    assert sorted(parts, key=text.index) == list(parts)
    assert "normal emission at 2°" in nc.methods_text(cut)
    result = nc.curvature_1d(raw, axis="angle", smooth=2)
    assert nc.methods_text(nc.to_momentum(result, 2)).startswith(
        f"{nc.methods_text(result)} Afterwards, the angles were converted"
    )


@pytest.mark.parametrize("suffix", WRITE_SUFFIXES)
def test_every_format_keeps_what_the_conversion_needs(raw, suffix, tmp_path):
    aligned = nc.align_fermi(raw)
    nc.write(tmp_path / f"aligned{suffix}", aligned)
    loaded = read(tmp_path / f"aligned{suffix}")
    assert steps_of(loaded.attrs) == steps_of(aligned.attrs)
    xr.testing.assert_allclose(nc.to_momentum(loaded, 2), nc.to_momentum(aligned, 2))


def test_the_command_converts_and_repeats_a_saved_conversion(raw, cut, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nc.write("a.nc", raw)
    nc.write("cut.ibw", cut)
    momentum = "--normal 2 --crop energy=-0.5:"
    for flags in (f"--align-fermi {momentum}", f"--align-fermi a.nc {momentum}", "--like cut.ibw"):
        assert not main(f"apply a.nc --out out --overwrite {flags}".split())
        xr.testing.assert_allclose(read("out/a_curvature_2d.nc"), nc.enhance(cut))
    assert not main("apply a.nc --out auto --align-fermi 16.8 --normal auto".split())
    level, normal = (step.arguments for step in steps_of(read("auto/a_curvature_2d.nc").attrs))
    assert level == {"reference": 16.8}
    assert normal["normal"] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--azimuth 3", "--azimuth needs --normal"),
        ("--crop energy", "is not like"),
        ("--like a.nc", "records no alignment"),
        ("--align-fermi nowhere.nc", "nowhere.nc"),
    ],
)
def test_the_command_refuses_bad_flags(raw, flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nc.write("a.nc", raw)
    with pytest.raises(SystemExit):
        main(f"apply a.nc --out out {flags}".split())
    assert message in capsys.readouterr().err


def test_the_command_asks_by_its_flags(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cut = nc.samples.raw_cut(shape=(40, 50)).rename(kinetic_energy="eV")
    nc.write("a.nc", cut.assign_coords(eV=17.5 - cut.eV).assign_attrs(Polar=40))
    command = "apply a.nc --out out --smooth 2 --align-fermi 0 --normal 9"
    for flags, fails, words in [
        ("", True, "give --energy-sign"),
        ("--energy-sign -1", True, "Give --work-function"),
        ("--energy-sign -1 --work-function 4.4", False, "give --off-normal"),
    ]:
        assert bool(main(f"{command} {flags}".split())) == fails
        assert words in "".join(capsys.readouterr())
