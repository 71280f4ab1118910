import os
import re
import subprocess
import sys
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from matplotlib.image import imread

import napari_curvature as nc
from napari_curvature._cli import main
from napari_curvature._io import claims
from tests.io import files


@pytest.fixture
def cut(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = nc.samples.arpes(shape=(60, 80), counts=100)
    nc.write("a.nc", data)
    return data


def only(path):
    (array,) = nc.read(path).values()
    return array


def test_a_recipe_with_an_override_and_a_figure(cut, tmp_path):
    recipe = nc.Recipe(smooth=(2, 3), a0=1)
    recipe.save("r.json")
    assert main("apply a.nc --recipe r.json --a0 0.2 --out out --figure pdf".split()) == 0
    np.testing.assert_array_equal(only("out/a_curvature_2d.nc"), recipe.replace(a0=0.2).apply(cut))
    assert "a0 = 0.2" in (tmp_path / "out/a_curvature_2d.pdf.methods.txt").read_text("utf-8")


def test_flags_alone_on_a_stack(cut, tmp_path):
    stack = nc.samples.band_map(shape=(8, 40, 50))
    nc.write("map.nc", stack)
    flags = "--method curvature_1d --axis EDC --smooth 2,1 --correct HotPixels --figure png"
    assert main(f"apply m*.nc {flags} --format ibw --out .".split()) == 0
    expected = nc.curvature_1d(nc.corrections.HotPixels()(stack), "energy", smooth=(2, 1))
    np.testing.assert_allclose(only("map_curvature_1d.ibw"), expected, rtol=1e-5)
    assert imread("map_curvature_1d.png").std() > 0.1


def test_adaptive_smoothing_and_its_contrast(cut):
    flags = "--method laplacian --smooth adaptive:1.5 --contrast plain"
    assert main(f"apply a.nc {flags} --out .".split()) == 0
    stored = nc.Recipe.from_json(only("a_laplacian.nc").attrs["curvature_recipe"])
    assert (stored.smooth, stored.contrast) == (nc.Adaptive(1.5), "plain")


def test_it_goes_on_past_bad_files_and_lists_them(cut, tmp_path, capsys):
    (tmp_path / "empty.ibw").touch()
    assert main("apply empty.ibw gone.sxm a.nc --method laplacian --out out".split()) == 1
    failures = capsys.readouterr().err.partition("2 failed:")[2]
    assert "empty.ibw" in failures
    assert "gone.sxm" in failures
    assert os.listdir("out") == ["a_laplacian.nc"]  # noqa: PTH208


def test_it_overwrites_only_when_told_and_never_its_own_work_or_input(cut, tmp_path, capsys):
    target, command = tmp_path / "a_laplacian.nc", "apply --method laplacian --out . a.nc".split()
    target.write_text("precious")
    assert main(command) == 1
    assert main([*command, "a_laplacian.nc", "--overwrite"]) == 1
    assert target.read_text() == "precious"
    assert main([*command, "--overwrite"]) == 0
    np.testing.assert_array_equal(only(target), nc.laplacian(cut))
    xr.Dataset({"b c": cut, "b-c": cut * 2}).to_netcdf("two.nc", engine="h5netcdf")
    assert main("apply two.nc --method laplacian --out . --channel all --overwrite".split()) == 1
    assert "same name" in capsys.readouterr().err
    np.testing.assert_array_equal(only("two_b-c_laplacian.nc"), nc.laplacian(cut))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--auto --recipe r.json", "not both"),
        ("--method laplacian --a0 1", "a0"),
        ("--recipe a.nc", "a.nc"),
    ],
)
def test_bad_settings_stop_it_before_it_starts(cut, tmp_path, capsys, flags, cause):
    with pytest.raises(SystemExit, match="2"):
        main(f"apply a.nc --out out {flags}".split())
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert not (tmp_path / "out").exists()


def test_a_folder_of_mixed_files_needs_no_settings(cut, tmp_path, capsys):
    (tmp_path / "day/scans").mkdir(parents=True)
    scan = nc.samples.afm_map(shape=(96, 96))
    nc.write("day/1.nc", cut)
    nc.write("day/1.ibw", cut.copy(data=np.random.default_rng(0).poisson(50, cut.shape)))
    nc.write("day/scans/film.gsf", scan)
    nc.write("day/spectrum.ibw", cut[:, 40])
    (tmp_path / "day/notes.md").write_text("The tip was good.")
    assert main("apply day --out day/out".split()) == 0
    names = {path.relative_to("day/out").as_posix() for path in Path("day/out").rglob("*.nc")}
    assert names == {f"{name}_curvature_2d.nc" for name in ("1_nc", "1_ibw", "scans/film")}
    np.testing.assert_array_equal(only("day/out/1_nc_curvature_2d.nc"), nc.enhance(cut))
    said = capsys.readouterr().out
    assert re.search(r"1\.nc: The Fermi edge at \S+ eV was divided out", said)
    assert re.search(r"1\.ibw: Only noise", said)
    assert "notes.md" in said
    assert "spectrum.ibw" in said

    (tmp_path / "day/broken.sxm").write_text("no scan")
    assert main("apply day --out day/out --overwrite".split()) == 1
    assert "1 failed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "method", "steps"),
    [
        ("--smooth 2", "curvature_2d", ["FermiDivision"]),
        ("--smooth 2 --method laplacian", "laplacian", []),
        ("--smooth 2 --method laplacian --auto", "laplacian", ["FermiDivision"]),
        (
            "--smooth 2 --no-correct FermiDivision --correct HotPixels",
            "curvature_2d",
            ["HotPixels"],
        ),
    ],
)
def test_flags_set_their_part_and_a_method_alone_stays_literal(cut, flags, method, steps):
    assert main(f"apply a.nc --out out {flags}".split()) == 0
    recipe = nc.Recipe.from_json(only(f"out/a_{method}.nc").attrs["curvature_recipe"])
    assert recipe.smooth == 2
    assert [type(step).__name__ for step in recipe.corrections] == steps


def test_a_folder_of_numbered_cuts_is_one_map(real_data, tmp_path):
    folder = real_data / "arpes/ses_txt"
    assert main(["apply", str(folder), "--method=laplacian", f"--out={tmp_path}"]) == 0
    assert only(tmp_path / "piva_cassiopee-rmap_laplacian.nc").ndim == 3
    assert only(tmp_path / "piva_cassiopee-cut1_laplacian.nc").ndim == 2


def test_every_channel_of_a_scan(real_data, tmp_path):
    scan = str(real_data / "spm/sxm/down_moire.sxm")
    assert main(["apply", scan, "--method=laplacian", "--channel=all", f"--out={tmp_path}"]) == 0
    assert len(list(tmp_path.iterdir())) == 4
    assert (tmp_path / "down_moire_Z-Forward_laplacian.nc").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_the_demo_without_a_display_writes_a_picture(tmp_path):
    headless = {k: v for k, v in os.environ.items() if "DISPLAY" not in k}
    command = [sys.executable, "-m", "napari_curvature", "demo"]
    said = subprocess.check_output(command, cwd=tmp_path, env=headless, text=True)
    assert "no display" in said
    assert imread(tmp_path / "curvature-demo.png").std() > 0.1


@pytest.mark.parametrize(
    ("given", "names"),
    [
        ("scan.001 scan.002 a.nc", "scan_001 scan_002 a"),
        ("b.jpk b.top", "b_jpk b_top"),
        ("x/scan.001 y/scan.001", "x/scan y/scan"),
        ("x y", "x/scan y/scan"),
        ("b.jpk b.top b_jpk.nc", "b_jpk_1 b_top_2 b_jpk"),
        ("b.jpk ./x/../b.jpk b.png", "b b_png"),
    ],
)
def test_inputs_of_one_name_do_not_collide(cut, tmp_path, given, names):
    for folder in "xy":
        Path(folder).mkdir()
    for name in "scan.001", "scan.002", "x/scan.001", "y/scan.001":
        files.bruker(tmp_path / name)
    files.jpk(tmp_path / "b.jpk")
    files.wsxm(tmp_path / "b.top")
    nc.write("b_jpk.nc", cut)
    imageio.imwrite("b.png", np.eye(8, dtype="u1"))
    assert main(f"apply {given} --method laplacian --out out".split()) == 0
    found = {path.relative_to("out").as_posix() for path in Path("out").rglob("*.nc")}
    assert found == {f"{name}_laplacian.nc" for name in names.split()}


def test_pictures_give_their_luminance_and_earlier_figures_are_passed_over(cut, tmp_path):
    colours = np.random.default_rng(0).integers(256, size=(40, 50, 4), dtype="u1")
    imageio.imwrite("a.png", colours)
    imageio.imwrite("grey.PNG", colours[..., 0], extension=".png")
    planes = np.moveaxis(colours[..., :3], -1, 0)
    tifffile.imwrite("planar.tif", planes, photometric="rgb", planarconfig="separate")
    for _ in range(2):
        assert main("apply . --method laplacian --out . --figure png --overwrite".split()) == 0
    found = {path.stem.removesuffix("_laplacian") for path in tmp_path.glob("*_laplacian.nc")}
    assert found == {"a", "a_png", "grey", "planar"}
    expected = nc.laplacian(colours[..., :3] @ [0.2125, 0.7154, 0.0721])
    for name in "a_png", "planar":
        np.testing.assert_allclose(only(f"{name}_laplacian.nc"), expected, atol=1e-3)
    np.testing.assert_array_equal(only("grey_laplacian.nc"), nc.laplacian(colours[..., 0]))
    assert not claims("a.png")


def test_all_output_survives_a_windows_code_page(cut, tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "napari_curvature", "apply", *arguments]
        return subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})

    assert b"sigma" in run("--help")
    assert rb"Wrote 1 file(s) to \u8a66" in run("a.nc", "--out", "試")


def test_tables_for_each_file_and_for_all(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nc.write("a.nc", cut := nc.samples.arpes(shape=(90, 80), counts=5000))
    nc.write("b.nc", nc.samples.stm_lattice(shape=(64, 64), size=3, defects=0))
    command = "apply . --out . --method laplacian --smooth 1.5 --measure lines --measure lattice"
    assert main([*command.split(), "--window", "0.05"]) == 0
    assert "two axes of one kind" in capsys.readouterr().out
    expected = nc.measure_lines(nc.trace(cut, smooth=1.5, min_length=20), window=0.05)
    assert expected["k_F"].notna().any()
    of_all = pd.read_csv("all_lines.csv").query("file == 'a'")
    for table in (pd.read_csv("a_lines.csv"), of_all):
        np.testing.assert_allclose(table["k_F (π/a)"], expected["k_F"])
    again = nc.measure_lines(pd.read_csv("a_points.csv"), window=0.05)
    np.testing.assert_allclose(again["v_F"], expected["v_F"])
    (cell,) = pd.read_csv("all_lattice.csv").to_dict("records")
    assert (cell["file"], cell["a (nm)"]) == ("b", pytest.approx(0.38, rel=0.005))

    with pytest.raises(SystemExit):
        main(command.split())
    assert "all_lines.csv exists" in capsys.readouterr().err
    before = set(tmp_path.iterdir())
    assert main([*command.split(), "--overwrite", "--near", "9"]) == 0
    assert set(tmp_path.iterdir()) == before
    for name in ("b_lattice.csv", "all_lattice.csv"):
        assert not Path(name).read_text("utf-8-sig").strip()
    with pytest.raises(SystemExit):
        main("apply a.nc --out out --window 0.05".split())
    assert "--window needs --measure lines" in capsys.readouterr().err


def test_the_command_can_leave_the_method_to_auto(tmp_path):
    nc.write(tmp_path / "a.nc", cut := nc.samples.crossing_bands(shape=(150, 200)))
    out = tmp_path / "out"
    flags = ["--out", str(out), "--method", "auto", "--measure", "lines"]
    assert main(["apply", str(tmp_path / "a.nc"), *flags]) == 0
    (result,) = nc.read(next(out.glob("*.nc"))).values()
    np.testing.assert_allclose(result, nc.enhance(cut, "oriented_curvature"), atol=1e-6)
    assert pd.read_csv(out / "a_lines.csv")["bridged"].tolist() == [0, 0, 0]
