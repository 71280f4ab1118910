"""Set up a virtual environment in this checkout, then run the demo or the tests.

    python bootstrap.py demo
    python bootstrap.py test [pytest arguments]

It needs only Python and pip. On Debian and Ubuntu it also installs the system libraries that Qt and
Xvfb need, and for the tests Gwyddion and ImageJ, or prints the line to run where it may not.
"""

import argparse
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
QT_PACKAGES = """
    libdbus-1-3 libegl1 libfontconfig1 libgl1 libgl1-mesa-dri libglib2.0-0 libglx-mesa0
    libx11-xcb1 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0
    libxcb-render-util0 libxcb-shape0 libxcb-xfixes0 libxcb-xinerama0 libxkbcommon-x11-0
    fonts-dejavu-core
""".split()  # noqa: SIM905
XVFB_PACKAGES = ["xvfb", "xauth"]
# The programs that judge the files we write. Java needs its compiler to run a source file.
JUDGE_PACKAGES = ["gwyddion", "libij-java", "default-jdk-headless"]
IS_LINUX = sys.platform.startswith("linux")


def is_installed(package: str) -> bool:
    # Newer releases have renamed some libraries with "t64".
    query = ["dpkg-query", "-W", "-f=${db:Status-Status} ", package, f"{package}t64"]
    return "installed" in subprocess.run(query, capture_output=True, text=True).stdout.split()


def install_system_packages(packages: list[str], are_needed: bool = True) -> None:
    if not shutil.which("dpkg-query"):
        if are_needed:
            print("If Qt fails to start, install this system's equivalents of:", *packages)
        return
    missing = [package for package in packages if not is_installed(package)]
    if not missing:
        return
    install = ["apt-get", "install", "-y", "--no-install-recommends", *missing]
    sudo = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if sudo and (not shutil.which("sudo") or subprocess.run([*sudo, "true"]).returncode):
        line = f"sudo apt-get update && sudo {shlex.join(install)}"
        if not are_needed:
            print(f"Some tests will be skipped. To have them too, run:\n\n  {line}\n", flush=True)
            return
        sys.exit(f"Some system libraries are missing. Run this, and then try again:\n\n  {line}")
    subprocess.run([*sudo, "apt-get", "update"])  # One unreachable source need not stop us.
    subprocess.run([*sudo, "env", "DEBIAN_FRONTEND=noninteractive", *install], check=True)


def environment(folder: Path, extras: str, pins: list[str]) -> str:
    """Return the Python of an environment that holds this checkout, installing only if need be."""
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted = [f".[{extras}]", *pins]
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + repr(wanted).encode())
    stamp = folder / f"installed-{state.hexdigest()[:16]}"
    if not stamp.exists():
        print(f"Installing into {folder}; the first time, this takes a few minutes.", flush=True)
        if not python.exists():
            venv.create(folder, with_pip=True, symlinks=os.name != "nt")
        pip = [str(python), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "--editable", *wanted], cwd=ROOT, check=True)
        stamp.touch()
    return str(python)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("command", choices=("demo", "test"))
    parser.add_argument("--qt", choices=("pyqt6", "pyside6"), default="pyqt6")
    parser.add_argument("--napari", metavar="VERSION", help="instead of the newest")
    options, for_pytest = parser.parse_known_args()
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("napari-curvature needs Python 3.11 or newer.")
    is_default = options.qt == "pyqt6" and not options.napari
    folder = ROOT / (".venv" if is_default else f".venv-{options.qt}-{options.napari or 'newest'}")
    pins = [f"napari=={options.napari}"] if options.napari else []

    if options.command == "demo":
        if IS_LINUX and (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            install_system_packages(QT_PACKAGES)
        python = environment(folder, options.qt, pins)
        return subprocess.run([python, "-m", "napari_curvature", "demo"]).returncode
    screen = []
    if IS_LINUX:
        install_system_packages(QT_PACKAGES + XVFB_PACKAGES)
        install_system_packages(JUDGE_PACKAGES, are_needed=False)
        if shutil.which("xvfb-run"):
            screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1366x768x24"]
    python = environment(folder, f"{options.qt},test", pins)
    # pip compiles all but an editable package, which each process of the tests would do anew
    # where Python is told to write no bytecode.
    subprocess.run([python, "-m", "compileall", "-q", "src"], cwd=ROOT)
    # A later -n among the arguments wins.
    pytest = [python, "-m", "pytest", "-nlogical", "--maxprocesses=4", "--dist=worksteal"]
    return subprocess.run([*screen, *pytest, *for_pytest], cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main())
