"""Small files of the labs' own formats, with the same values as those of `files`."""

import struct
import zlib

import h5py
import numpy as np
import xarray as xr
from astropy.io import fits

from tests.io.files import ANGLE, ENERGY, VALUES, rows

COUNTS = (4 * VALUES).astype("<i4")
"""For formats that store integers and have no factor."""


def wide(text, length="I"):
    return struct.pack(f"<{length}", len(text)) + text.encode("utf-16-le")


def rhk_page(stored, label, units, scales, angle=0, places=()):
    """Return its header without the list of objects, its texts, its values and its places."""
    texts = b"".join(wide(text, "H") for text in [label, *[""] * 6, *units])
    numbers = *scales, 0, 0.5, 0, angle
    head = struct.pack("<HH20xII4xI16x11f12xI64x", 180, 10, *stored.shape[::-1], 1, *numbers, 2)
    drift = b"".join(struct.pack("<4x2f16x", 1e-9 * p.real, 1e-9 * p.imag) for p in places)
    return head, texts, stored.astype("<i4").tobytes(), drift


def rhk_image(values, label="Topography", unit="m", is_up=False, angle=0):
    scales = -2e-9, 5e-10 if is_up else -5e-10, 0.25, 0, 0, 0, 2
    stored = 4 * values[:: -1 if is_up else 1, ::-1] - 8
    return rhk_page(stored, label, ("m", "m", unit), scales, angle)


def rhk_file(path, kinds, pages):
    start, index, body = 106 + 56 * len(kinds), b"", b""
    for kind, (head, texts, stored, drift) in zip(kinds, pages, strict=True):
        at = start + len(body)
        values_at = at + 204 + len(texts)
        objects = 10, at + 204, len(texts), 8 * bool(drift), values_at + len(stored), len(drift)
        body += head + struct.pack("<6I", *objects) + texts + stored + drift
        index += struct.pack("<16xI4xII6I", kind, 2, 6, 3, at, 180, 4, values_at, len(stored))
    head = struct.pack("<H36s3I8x", 56, "STiMage 005.004 1".encode("utf-16-le"), len(kinds), 1, 12)
    head += struct.pack("<3I2I8x3I8x", 1, 70, 16, len(kinds), 1, 2, 106, 32)
    path.write_bytes(head + index + body + bytes(16))


def rhk(path, values=VALUES, is_up=False, kinds=(6, 0, 0)):
    """Pages of a log (6) or images (0), of which the last is the topography."""
    currents = [rhk_image(values, "Current", "A", is_up)] * (len(kinds) - 1)
    rhk_file(path, kinds, [*currents, rhk_image(values, is_up=is_up)])


def rhk_spectra(path, spectra=VALUES.T, places=range(5), angle=None):
    """`places` are x + iy in nm. With an `angle`, there is also a scan that is turned by it."""
    scales = -0.25, 1, 0.25, 0, 0.5, 0, 0
    pages = [rhk_page(4 * spectra, "Current", ("V", "", "A"), scales, places=places)]
    pages += [] if angle is None else [rhk_image(VALUES, angle=angle)]
    rhk_file(path, (1, 0)[: len(pages)], pages)


def mdt_frame(kind, body, settings_size=0):
    return (
        struct.pack("<IH2B7H", 22 + len(body), kind, 7, 3, 2020, 1, 2, 3, 4, 5, settings_size)
        + body
    )


def mdt_scan(kind=0, title="Высота"):
    """The older kind of frame, with x and y in Å and the height in m."""
    settings = struct.pack("<ffhffhffh", 0, 20, 0, 0, 5, 0, 2, 0.25, -5).ljust(120, b"\0")
    stored = (4 * VALUES[::-1] - 8).astype("<i2").tobytes()
    name = struct.pack("<I", len(title)) + title.encode("cp1251")
    return mdt_frame(
        kind, settings + struct.pack("<4H", 0, 5, 4, 0) + stored + name + bytes(8), 120
    )


def mdt_array(title="Высота"):
    def calibration(name, unit, offset, step, size):
        fixed = struct.pack("<3IQ16xddQQiI", 1, 0, len(unit), 0, offset, step, 0, size - 1, -4, 0)
        return struct.pack("<II", 9 + len(fixed) + len(unit), len(fixed)) + fixed + name + unit

    stored = (4 * VALUES[::-1] - 8).astype("<i4").tobytes()
    array = struct.pack("<4xIQIII", 20, VALUES.size, 4, 2, 1)
    array += calibration(b"X", b"nm", 7, 2, 5) + calibration(b"Y", b"nm", 7, 0.5, 4)
    array += calibration(b"Z", b"mm", 2000, 250, 1)
    head = struct.pack("<I40x8I", 76, len(title), 0, 0, 0, 0, len(array), 0, len(stored))
    return mdt_frame(106, head + title.encode("cp1251") + array + stored)


def mdt(path, *frames):
    frames = frames or [mdt_scan()]
    content = b"".join(frames)
    path.write_bytes(
        struct.pack("<4sI4xH19x", b"\x01\xb0\x93\xff", len(content), len(frames) - 1) + content
    )


def createc(path, values=VALUES, version="Paramco32", header_bytes=2**14, signals=3, passes=1):
    """One step of the converter is 0.25 m of height."""
    images = [4 * (n + 1) * values for n in range(2 * passes * signals.bit_count())]
    settings = {"DAC-Type": "20bit", "Num.X / Num.X": values.shape[1], "Num.Y / Num.Y": len(values)}
    settings |= {"Delta X / Delta X [Dac]": 4, "Delta Y / Delta Y [Dac]": 1, "memo:0": "DATA"}
    settings |= {f"Gain{axis} / Gain{axis}": 10 for axis in "XYZ"} | {"Dacto[A]z": 0.00018}
    settings |= {"Gainpreamp / GainPre 10^": 9, "Channels / Channels": len(images)}
    settings |= {"Channelselectval / Channelselectval": signals, "ZPiezoconst": 1.31072e13}
    settings |= {"Xpiezoconst": 26214.4, "YPiezoconst": 26214.4}
    text = f"[{version}]\r\n" + "".join(f"{key}={value}\r\n" for key, value in settings.items())
    stored = "<i2" if version == "Parameter" else "<f4"
    data = np.append(0, images).astype(stored).tobytes()
    data = zlib.compress(data + bytes(64), 1) if version == "Paramco32" else data
    path.write_bytes(text.encode().ljust(header_bytes - 4, b"\0") + b"DATA" + data)


def matrix(path, values=VALUES, passes=1, measured=None):
    """The session's log changes the width before this scan, and again after it."""

    def block(tag, content, stamp=8):
        return tag[::-1] + struct.pack(f"<I{stamp}x", len(content)) + content

    def value(number):
        kind, layout = (b"BUOD", "<d") if isinstance(number, float) else (b"GNOL", "<i")
        return kind + struct.pack(layout, number)

    def setting(name, number):
        return wide(name) + wide("--") + bytes(4) + value(number)

    def change(width):
        return block(b"PMOD", bytes(4) + wide("XYScanner") + setting("Width", width))

    scanner = {"Lines": len(values), "Points": values.shape[1], "Width": 1.0, "Height": 2e-9}
    scanner |= {"X_Retrace": 1, "Y_Retrace": passes - 1, "X_Offset": 0.0, "Y_Offset": 0.0}
    settings = struct.pack("<4xI", 1) + wide("XYScanner") + struct.pack("<I", len(scanner))
    settings += b"".join(setting(*item) for item in scanner.items())
    channels, transfers = struct.pack("<12xI", 2), b""
    linear = {"Offset": 8.0, "Factor": 4.0}
    amplified = {"Offset": 8.0, "NeutralFactor": 2.0, "PreFactor": 3.0, "PreOffset": -2.0}
    for number, (name, unit, function, terms) in enumerate(
        [
            ("Z", "m", "TFF_Linear1D", linear),
            ("I", "A", "TFF_MultiLinear1D", amplified | {"Raw_1": 1.0}),
        ]
    ):
        channels += struct.pack("<4xI8x", number) + wide(name) + wide(unit)
        transfers += struct.pack("<4xI", number) + wide(function) + wide(unit)
        transfers += struct.pack("<I", len(terms))
        transfers += b"".join(wide(key) + value(term) for key, term in terms.items())
    system = bytes(4) + block(b"DICT", channels + bytes(4), 0) + block(b"XFER", transfers, 0)
    log = block(b"EEPA", settings) + change(1e-8) + block(b"CCSY", system)
    log += block(b"BREF", bytes(4) + wide(path.name)) + change(5.0)
    session = path.name.rpartition("--")[0]
    path.with_name(f"{session}_0001.mtrx").write_bytes(b"ONTMATRX0101" + log)
    up = np.hstack([values, 2 * values[:, ::-1]])[::-1]
    planned = (4 * np.vstack([up, 3 * up[::-1]][:passes]) + 8).astype("<i4").ravel()
    data = planned[:measured]
    content = block(b"DESC", struct.pack("<20xII28x", planned.size, data.size), 0)
    content += block(b"DATA", data.tobytes(), 0)
    path.write_bytes(b"ONTMATRX0101" + block(b"BKLT", bytes(4) + content))


def gxsm(path, values=VALUES, unit="nm", dz=2.5e9, engine="scipy", is_backward=False, **marks):
    """`unit` is that on the screen, and `dz` is in GXSM's own."""
    raw = np.array(4 * values, "f4", ndmin=4)
    marks |= {"ZLabel": "Z", "ZSrcUnit": unit}
    along_x = slice(None, None, -1 if is_backward else 1)
    xr.Dataset(
        {
            "LInfo_values": (("k", "val"), np.eye(3)),
            "FloatField": (("time", "value", "dimy", "dimx"), raw, marks),
            "rangex": 100.0,
            "rangey": 20.0,
            "dz": dz,
            "sranger_mk2_hwi_bias": -1.5,
        },
        {
            "value": ("value", np.arange(raw.shape[1]) / 2, {"unit": "V"}),
            "dimx": np.linspace(-50, 50, raw.shape[-1]),
        },
    ).isel(dimx=along_x).to_netcdf(path, engine=engine)


def mbs_settings(**more):
    settings = {"Frames Per Step": 100, "No. Steps": 4, "Lens Mode": "L4Ang0d8", "NoS": 5}
    settings |= {"Start K.E.": 16.0, "Step Size": 0.25, "End K.E.": 17.0, "RegName": ""}
    settings |= {"ScaleMult": -0.5, "ScaleMin": 2.0, "ScaleMax": 0.0, "ScaleName": ""} | more
    return "".join(f"{key}\t{value}\r\n" for key, value in settings.items()) + "DATA:\t\r\n"


def mbs_text(path, matrix=None, **more):
    matrix = np.column_stack([ENERGY, VALUES]) if matrix is None else matrix
    path.write_bytes((mbs_settings(**more) + rows(matrix, "\t")).encode())


def mbs_krx(path, images=(COUNTS.T,), sizes=(), word="Q", **more):
    header = mbs_settings(**more).encode()
    tail = (struct.pack("<I", len(header)) + header).ljust(2000, b"\0")
    layout = [len(sizes), len(sizes), *sizes] if sizes else []
    start = (1 + 3 * len(images) + len(layout)) * struct.calcsize(word) // 4
    index = [(start + n * (image.size + 500), *image.shape) for n, image in enumerate(images)]
    head = np.array([3 * len(images), *np.ravel(index), *layout], f"<{word}").tobytes()
    path.write_bytes(head + b"".join(image.astype("<i4").tobytes() + tail for image in images))


def als_fits(path, cuts=(VALUES,), motors=(), **cards):
    """The first energy is given at the third pixel."""
    cuts = np.swapaxes(cuts, 1, 2)
    columns = [fits.Column("Spectra", f"{cuts[0].size}E", dim=str(cuts.shape[:0:-1]), array=cuts)]
    columns += [fits.Column(name, "D", array=places) for name, places in dict(motors).items()]
    table, first = fits.BinTableHDU.from_columns(columns), fits.PrimaryHDU()
    table.header.update(TDESC1="(eV,deg)", TRPIX1="(3,1)", TRVAL1="(16.5,2)", TDELT1="(0.25,-0.5)")
    first.header.update(LMOTOR3=(7.5, "Theta"), **cards)
    fits.HDUList([first, table]).writeto(path, overwrite=True)


def ssrl(path, counts=2 * VALUES, seconds=2.0):
    axes = [("Kinetic Energy", "eV", 16, 0.25), ("ThetaX", "deg", 2, -0.5), ("ThetaY", "deg", 0, 3)]
    with h5py.File(path, "w") as file:
        file["Data/Count"], file["Data/Time"] = counts, np.broadcast_to(seconds, counts.shape)
        for n, axis in enumerate(axes[: counts.ndim]):
            keys = "Label", "Unit", "Offset", "Delta"
            file.create_group(f"Data/Axes{n}").attrs.update(zip(keys, axis, strict=True))
        file.create_group("Temperature").attrs["TB"] = 11.5


def merlin(path, values=VALUES.T):
    with h5py.File(path, "w") as file:
        spectrum = file.create_dataset(f"{values.ndim}Ddata/Spectrum", data=values)
        spectrum.attrs["AxisScaling"] = [[0.25, ENERGY[0]], [-0.5, ANGLE[0]]]
        spectrum.attrs.update(AxisNames="Energy,Det. Angle", AxisUnits="eV,degree")
        spectrum.parent.create_group("Sample").attrs["Polar"] = 5.5


CUTS = {
    "mbs.txt": mbs_text,
    "a.krx": mbs_krx,
    "a.fits": als_fits,
    "ssrl.h5": ssrl,
    "merlin.h5": merlin,
}
MAPS = {"a.sm4": rhk, "createc.dat": createc, "day--1_1.Z_mtrx": matrix, "gxsm.nc": gxsm}
MAPS |= {"scan.mdt": mdt, "array.mdt": lambda path: mdt(path, mdt_array())}
ALL = CUTS | MAPS | {"spectra.sm4": rhk_spectra}
TEXT = ["mbs.txt"]
