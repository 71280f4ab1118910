"""Small files of every format, written here, that all hold the same 4 × 5 values."""

import struct
import zipfile

import h5py
import numpy as np
import tifffile
import xarray as xr
from gwyfile.objects import GwyContainer, GwyDataField, GwySIUnit

import napari_curvature as nc

VALUES = np.array([[3, 1.5, 4, 1, 5], [9, 2, 6.25, 5, 3], [5, 8, 9, 7, 9], [3, 2, 3, 8, -4.5]])
ENERGY, ANGLE = 16 + 0.25 * np.arange(4), 2 - 0.5 * np.arange(5)
CUT = xr.DataArray(
    VALUES, [("Energy", ENERGY, {"units": "eV"}), ("Angle", ANGLE, {"units": "deg"})]
)


def rows(matrix, separator=" "):
    return "".join(separator.join(f"{v:g}" for v in row) + "\n" for row in np.atleast_2d(matrix))


def ours(path):
    nc.write(path, CUT)


def wave(values, steps, starts, units, name=b"wave", labels=(), note=b""):
    """A big-endian Igor wave, of version 7 if the name is long."""
    data, long_name = np.asarray(values, ">f4").tobytes("F"), name * (len(name) > 31)
    layers = b"".join(label.ljust(32, b"\0") for label in [b"", *labels]) if labels else b""
    head, unused = bytearray(384), [0] * (4 - np.ndim(values))
    struct.pack_into(">hhiii", head, 0, 7 if long_name else 5, 0, 320 + len(data), 0, len(note))
    struct.pack_into(">i8xi", head, 44, len(layers), len(long_name))
    struct.pack_into(">ih10x31s", head, 76, np.size(values), 2, name)
    struct.pack_into(
        ">4i8d", head, 132, *np.shape(values), *unused, *steps, *unused, *starts, *unused
    )
    struct.pack_into("4s4s", head, 216, *units)
    struct.pack_into(">H", head, 2, -np.frombuffer(head, ">i2").sum() % 2**16)
    return bytes(head) + data + note + layers + long_name


def old_curve(version):
    start = {1: 8, 2: 16, 3: 20}[version]
    head = bytearray(start + 110) + VALUES[0].astype("<f4").tobytes() + bytes(16)
    struct.pack_into("<hi", head, 0, version, 126 + 20)
    struct.pack_into("<h4x20s8x4s4si2xdd", head, start, 2, b"edc", b"A", b"eV", 5, 0.25, 16)
    struct.pack_into(
        "<H", head, start - 2, -np.frombuffer(head, "<i2")[: start // 2 + 63].sum() % 2**16
    )
    return bytes(head)


def pack(path, *records):
    path.write_bytes(b"".join(struct.pack(">HhI", k, 0, len(data)) + data for k, data in records))


def packed(path):
    cut = wave(VALUES, (0.25, -0.5), (16, 2), (b"eV", b"deg"), b"a_long_name" * 4)
    pack(path, (1, b"history"), (9, b"gold\0junk"), (3, cut), (10, b""), (3, old_curve(2)))


def asylum(path, values=VALUES):
    layers = np.dstack([values[::-1].T, 2 * values[::-1].T])
    scaling = (2e-9, 5e-10, 1), (0, 0, 0), (b"m", b"m")
    labels = b"HeightTrace\0ace", b"PhaseTrace"
    path.write_bytes(wave(layers, *scaling, labels=labels, note=b"ScanRate: 2\rImagingMode: AC"))


def prodigy_itx(path):
    path.write_text(
        f"IGOR\nX //Lens = Wide\nWAVES/S/N=(5,4) 'a b'\nBEGIN\n{rows(VALUES.T)}END\n"
        "X SetScale/P x 2,-0.5,\"deg (Angle)\", 'a b'; SetScale y 16,17,\"Energy [eV]\", 'a b'\n"
    )


def ses(path):
    path.write_text(
        "[Info]\nNumber of Regions=0001\n\n[Region 1]\nRegion Name=cut\n"
        f"Dimension 1 name=Energy [eV]\nDimension 1 size=4\nDimension 1 scale={rows(ENERGY)}"
        f"Dimension 2 name=Angle [deg]\nDimension 2 size=5\nDimension 2 scale={rows(ANGLE)}"
        f"\n[Info 1]\nPass Energy=5\n\n[Data 1]\n{rows(np.column_stack([ENERGY, VALUES]))}"
    )


def da30(path, depth=1):
    axes = {"width": (4, 16, 0.25, "Energy [eV]"), "height": (5, 2, -0.5, "Angle [deg]")}
    axes["depth"] = depth, 0, 1, "Thetay [deg]"
    keys = "", "offset", "delta", "label"
    ini = "".join(f"{d}{k}={v}\n" for d in axes for k, v in zip(keys, axes[d], strict=True))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("Spectrum_a b.ini", "[spectrum]\n" + ini)
        archive.writestr("Spectrum_a b.bin", VALUES.T.astype("<f4").tobytes())


def specs(path):
    curves = (
        f"# NonEnergyOrdinate: {angle}\n#\n{rows(np.column_stack([ENERGY, curve]))}\n"
        for angle, curve in zip(ANGLE, VALUES.T, strict=True)
    )
    path.write_text("# Region: cut\n# Curves/Scan: 5\n" + "".join(curves))


def nexus(path):
    with h5py.File(path, "w") as file:
        group = file.create_group("entry/data")
        group.attrs.update(NX_class="NXdata", signal="counts", axes=["angle", "energy"])
        group["counts"], group["angle"] = VALUES.T, ANGLE
        group["energy"] = 15.875 + 0.25 * np.arange(5)  # The edges of the bins.
        group["energy"].attrs["units"] = "eV"


def igor_hdf5(path):
    with h5py.File(path, "w") as file:
        file["Matrix"] = VALUES
        file["Matrix"].attrs["IGORWaveScaling"] = [[0, 0], [0.25, 16], [-0.5, 2]]
        file["Matrix"].attrs["IGORWaveUnits"] = ["", "eV", "degree"]


def diamond(path):
    with h5py.File(path, "w") as file:
        group = file.create_group("entry1/analyser")
        group.attrs["NX_class"] = b"NXdata"
        group.create_dataset("data", data=VALUES.T[None]).attrs["signal"] = [1]
        group.create_dataset("angles", data=ANGLE).attrs.update(axis="2", primary=1)
        group.create_dataset("binding", data=-ENERGY).attrs.update(axis="3", primary=2)
        group.create_dataset("energies", data=ENERGY[None]).attrs.update(axis="3", primary=1)


def sls(path):
    with h5py.File(path, "w") as file:
        scales = {"Axis0.Scale": [16, 0.25], "Axis0.Units": "eV", "Axis1.Scale": [2, -0.5]}
        file.create_dataset("Electron Analyzer/Image Data", data=VALUES).attrs.update(scales)


def igor_map(path):
    scales = "".join(f'X SetScale/P {a} 0,{d},"m",z\n' for a, d in (("x", 2e-9), ("y", 5e-10)))
    path.write_text(f"IGOR\nWAVES/N=(5,4) z\nBEGIN\n{rows(VALUES[::-1].T)}END\n{scales}")


def netcdf3(path):
    CUT.T.to_netcdf(path, engine="scipy")


def matrix_with_axes(path):
    path.write_text(
        f"My map\n\nE\\k;{rows(ANGLE, ';')}{rows(np.column_stack([ENERGY, VALUES]), ';')}"
    )


def columns(path):
    energy, angle = np.meshgrid(ENERGY, ANGLE, indexing="ij")
    points = np.column_stack([angle.ravel(), energy.ravel(), VALUES.ravel()])
    path.write_text("angle (deg),energy (eV),counts\n" + rows(points, ","))


def sxm(path):
    header = (
        ":NANONIS_VERSION:\n2\n:SCAN_PIXELS:\n 5 4\n:SCAN_RANGE:\n 1E-8 2E-9\n:SCAN_DIR:\nup\n"
        ":COMMENT:\n4 µm\n"
        ":DATA_INFO:\n\tChannel\tName\tUnit\tDirection\n\t14\tZ\tm\tboth\n\n:SCANIT_END:\n\n"
    )
    frames = np.array([VALUES[::-1], VALUES[::-1, ::-1]], ">f4")
    path.write_bytes(header.encode("latin-1") + b"\x1a\x04" + frames.tobytes())


def grid(path, pixels=20, size="5 x 4"):
    header = (
        f'Grid dim="{size}"\r\nGrid settings=0;0;1E-8;2E-9;0\r\nSweep Signal="Bias (V)"\r\n'
        'Fixed parameters="Sweep Start;Sweep End"\r\nExperiment parameters="Z (m)"\r\n'
        'Points=2\r\nChannels="Current (A)"\r\n:HEADER_END:\r\n'
    )
    records = [[-1, 1, z, z, 2 * z] for z in VALUES[::-1].ravel()[:pixels]]
    path.write_bytes(header.encode() + np.array(records, ">f4").tobytes())


def gwy(path):
    field = GwyDataField(VALUES, xreal=1e-8, yreal=2e-9, si_unit_xy=GwySIUnit(unitstr="m"))
    GwyContainer({"/0/data": field}).tofile(str(path))


def gsf(path, fields="XReal = 1e-8\nYReal = 2e-9\nXYUnits = m\n"):
    header = f"Gwyddion Simple Field 1.0\nXRes = 5\nYRes = 4\n{fields}".encode()
    path.write_bytes(header + b"\0" * (4 - len(header) % 4) + VALUES.astype("<f4").tobytes())


def gwyddion_text(path):
    header = "# Canal : Z\n# Largeur : 0.01 µm\n# Hauteur : 2.0 nm\n# Unités : m\n"
    path.write_text(header + rows(VALUES, "\t"), encoding="utf-8")


def wsxm(path, unit="m", channel="Topography", stored="double"):
    body = (
        "[Control]\r\n\r\n    X Amplitude: 10 nm\r\n    Y Amplitude: 2 nm\r\n\r\n"
        "[General Info]\r\n\r\n"
        f"    Acquisition channel: {channel}\r\n    Image Data Type: {stored}\r\n"
        "    Number of columns: 5\r\n    Number of rows: 4\r\n"
        f"    Z Amplitude: 13.5 {unit}\r\n\r\n[Header end]\r\n"
    )
    start = "WSxM file copyright UAM\r\nSxM Image file\r\nImage header size: {:4d}\r\n\r\n"
    header = start.format(len(start.format(0) + body)) + body
    values = (4 * VALUES).astype("<i2") if stored == "short" else VALUES.astype("<f8")
    path.write_bytes(header.encode("latin-1") + values[::-1, ::-1].tobytes())


def bruker(path, values=VALUES):
    channels = [
        ("Height", "Trace", "[Sens. Zsens] (0.125 V/LSB) 8192 V"),
        ("Height", "Retrace", "[Sens. Zsens] (0.125 V/LSB) 8192 V"),
        ("Current", "Trace", "[Sens. CurrentSens] (250 mV/LSB) 16384000 mV"),
        ("Adhesion", "Trace", "[Sens. ForceSens] (0.25 Arb/LSB) 16384 Arb"),
        ("Phase", "Trace", "[Sens. Phase] (0.25 º/LSB) 16384 º"),
    ]
    lines = ["*File list", "Version: 0x09010201", "*Scanner list", "@Sens. Zsens: V 2e9 nm/V"]
    lines += ["*Ciao scan list", "Scan Rate: 2", "@Sens. CurrentSens: V 10 nA/V"]
    lines += ["@Sens. ForceSens: V 3 nN/Arb", "@Sens. Phase: V 1.000000 "]
    for n, (name, direction, scale) in enumerate(channels):
        lines += ["*Ciao image list", f"Data offset: {2000 + 40 * n}", "Data length: 40"]
        lines += ["Bytes/pixel: 2", "Samps/line: 5", "Number of lines: 4", "Scan Size: 10 2 nm"]
        lines += [f"Line Direction: {direction}", f'@2:Image Data: S [{name}] "{name}"']
        lines += [f"@2:Z scale: V {scale}"]
    header = "".join(f"\\{line}\r\n" for line in [*lines, "*File list end"]).encode("latin-1")
    data = (4 * values[::-1]).astype("<i2").tobytes()
    path.write_bytes(header.ljust(2000, b"\0") + data * len(channels))


def jpk(path, values=VALUES):
    def page(data, tags):
        kinds = {str: "s", float: "d", int: "i"}
        extra = [(code, kinds[type(value)], 1, value) for code, value in tags.items()]
        file.write(data, extratags=extra, metadata=None)

    with tifffile.TiffWriter(path) as file:
        page(np.zeros((2, 2), "u1"), {0x8042: 1e-8, 0x8043: 2e-9, 0x8049: 2.0})
        for name, unit, factor in ("Height", "m", 0.25), ("Phase", "deg", 0.5):
            tags = {0x8051: 1, 0x8052: name, 0x8080: 2, 0x8081: "best"}
            tags |= {0x8090: "raw", 0x80A3: "NullScaling", 0x80C0: "best", 0x80D2: unit}
            tags |= {0x80D3: "LinearScaling", 0x80D4: factor, 0x80D5: -8 * factor}
            page((4 * values[::-1] + 8).astype("i4"), tags)


def park(path, values=VALUES, unit="um", gain=2.5e5, dtype="<i2", image_type=0):
    header = bytearray(580)
    struct.pack_into("<I64s", header, 0, image_type, "Z Height".encode("utf-16-le"))
    struct.pack_into("<II", header, 100, 5, 4)
    struct.pack_into("<dd", header, 140, 0.01, 0.002)
    struct.pack_into("<3d16s", header, 220, gain, 0.5, -3, unit.encode("utf-16-le"))
    struct.pack_into("<I", header, 348, ["<i2", "<i4", "<f4"].index(dtype))
    data = (8 * values[::-1] + 6).astype(dtype).tobytes()
    tags = [(50432, "I", 1, 0x0E031301), (50433, "I", 1, 0x01000002)]
    tags += [(50434, "B", len(data), data), (50435, 7, len(header), bytes(header))]
    tifffile.imwrite(path, np.zeros((2, 2), "u1"), extratags=tags, metadata=None)


def nanosurf(path, values=VALUES):
    text = "[DataSet]\nGr0-Ch0=A\nGr1-Ch2=B\nGr1-Ch10=C\n\n[DataSet-Info]\nTime/Line=500ms\n\n"
    for section, name, unit, y_unit, span in [
        ("A", "Deflection", "N", "", 1),
        ("B", "Z-Axis", "m", "m", 2**14),
        ("C", "Phase", "°", "m", 2**15),
    ]:
        text += (
            f"[{section}]\nPoints=5\nLines=4\nFrame=Scan forward\nDim0Unit=m\nDim0Range=1e-8\n"
            f"Dim1Unit={y_unit}\nDim1Range=2e-9\nDim2Name={name}\nDim2Unit={unit}\n"
            f"Dim2Range={span}\nDim2Min={-span / 2}\n"
            "SaveMode=Binary\nSaveBits=16\nSaveSign=Signed\nSaveOrder=Intel\n\n"
        )
    data = (4 * values[::-1]).astype("<i2").tobytes()
    path.write_bytes(text.replace("\n", "\r\n").encode() + b"#!" + bytes(40) + 2 * data)


CUTS = {f"ours{suffix}": ours for suffix in (".nc", ".ibw", ".itx", ".gsf", ".tif", ".csv")} | {
    "a.pxp": packed,
    "prodigy.itx": prodigy_itx,
    "ses.txt": ses,
    "da30.zip": da30,
    "a.xy": specs,
    "a.nxs": nexus,
    "igor.h5": igor_hdf5,
    "i05.nxs": diamond,
    "sis.h5": sls,
    "classic.nc": netcdf3,
    "matrix.csv": matrix_with_axes,
    "columns.dat": columns,
}
MAPS = {
    "a.sxm": sxm,
    "map.itx": igor_map,
    "a.3ds": grid,
    "a.gwy": gwy,
    "a.gsf": gsf,
    "export.txt": gwyddion_text,
    "a.stp": wsxm,
}
AFM = {"asylum.ibw": asylum, "a.001": bruker, "a.jpk": jpk, "a.nid": nanosurf, "park.tiff": park}
MAPS |= AFM
ALL = CUTS | MAPS
TEXT = ["prodigy.itx", "ses.txt", "a.xy", "matrix.csv", "columns.dat", "export.txt"]


def first(path):
    return next(iter(nc.read(path).values()))
