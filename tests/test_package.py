import os
import shutil
import subprocess
import sys
from pathlib import Path

import napari_curvature as nc


def run(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, text=True, env=os.environ | environment).split()


def test_importing_loads_nothing_heavy_and_the_public_names_load_no_gui():
    loaded = "print(*{name.partition('.')[0] for name in sys.modules})"
    assert not {"numpy", "numba", "xarray"} & set(run(f"import sys, napari_curvature; {loaded}"))
    everything = "from napari_curvature import *; curvature_2d(samples.arpes(), smooth='auto')"
    assert not {"napari", "qtpy", "magicgui"} & set(run(f"import sys; {everything}; {loaded}"))


def test_the_public_names_are_deliberate():
    released = """
        Adaptive Boxcar ReadError Recipe SavitzkyGolay add_layer corrections curvature_1d
        curvature_2d
        enhance figure find_maxima from_layer laplacian methods_text minimum_gradient read
        oriented_curvature
        samples save_figure second_derivative trace write
    """
    coordinates = "align_fermi crop cut_along to_momentum"
    measurements = "Lattice lattice measure_lines"
    assert sorted(nc.__all__) == sorted(f"{released} {coordinates} {measurements}".split())


def test_kernels_come_from_the_cache_the_second_time():
    code = """
import numpy, napari_curvature as nc
from napari_curvature._core.derivative_kernels import curvature
nc.curvature_2d(numpy.eye(9))
print(len(curvature.stats.cache_hits), len(curvature.stats.cache_misses))
"""
    run(code)
    assert run(code) == ["1", "0"]


def test_it_works_where_no_cache_can_be_written(tmp_path):
    package = tmp_path / "napari_curvature"
    shutil.copytree(Path(nc.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file where a folder is needed stops even root, which permissions do not.
    blocked = package / "_core/__pycache__"
    blocked.touch()
    code = "import napari_curvature as nc; print(nc.__file__, nc.second_derivative([0, 1, 0])[1])"
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert run(code, PYTHONPATH=str(tmp_path), **places) == [str(package / "__init__.py"), "2.0"]
