"""Small files of bare arrays, and of other formats for spectra, with the values of `files`."""

import h5py
import numpy as np
import scipy.io

from tests.io.files import ANGLE, ENERGY, VALUES, rows

ARRAYS = {"counts": VALUES, "energy": ENERGY, "angle": ANGLE}


def plain_hdf5(path, arrays=ARRAYS):
    """Dicts become groups."""

    def put(group, members):
        for name, value in members.items():
            if isinstance(value, dict):
                put(group.create_group(name), value)
            else:
                group[name] = value

    with h5py.File(path, "w") as file:
        put(file, arrays)


def npz(path, arrays=ARRAYS):
    with path.open("wb") as file:
        np.savez(file, **arrays)


def npy(path, values=VALUES):
    with path.open("wb") as file:
        np.save(file, values)


def matlab(path, arrays=ARRAYS, **options):
    """Dicts become structs, lists cells, and tuples of dicts arrays of structs."""

    def converted(value):
        if isinstance(value, dict):
            return {name: converted(member) for name, member in value.items()}
        if isinstance(value, tuple):
            return np.array([tuple(v.values()) for v in value], [(name, "O") for name in value[0]])
        if isinstance(value, list):
            cells = np.empty(len(value), object)
            for n, cell in enumerate(value):
                cells[n] = converted(cell)
            return cells
        return value

    scipy.io.savemat(path, converted(arrays), appendmat=False, **options)


def matlab_73(path, arrays=ARRAYS):
    """The same, as HDF5 with the dimensions reversed."""

    def references(group, name, values):
        store = group.file.require_group("#refs#")
        links = [[put(store, str(len(store)), value).ref] for value in values]
        return group.create_dataset(name, data=links, dtype=h5py.ref_dtype)

    def put(group, name, value):
        if isinstance(value, dict | tuple):
            member, kind = group.create_group(name), "struct"
            for key in value if isinstance(value, dict) else value[0]:
                if isinstance(value, dict):
                    put(member, key, value[key])
                else:
                    references(member, key, [struct[key] for struct in value])
        elif isinstance(value, list):
            member, kind = references(group, name, value), "cell"
        elif isinstance(value, str):
            letters = np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
            member, kind = group.create_dataset(name, data=letters), "char"
        else:
            stored = np.atleast_2d(value).T
            if np.iscomplexobj(stored):
                stored = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
            member, kind = group.create_dataset(name, data=stored), "double"
        member.attrs["MATLAB_class"] = np.bytes_(kind)
        return member

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in arrays.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def kmap(path):
    arrays = {"data": np.array([VALUES, 2 * VALUES])}
    axes = ("E_kin", "eV", [29, 30]), ("kx", "1/A", [-3, 3]), ("ky", "1/A", [-1, 1])
    for n, axis in enumerate(axes, 1):
        arrays |= zip((f"axis_{n}_{key}" for key in ("label", "units", "range")), axis, strict=True)
    plain_hdf5(path, arrays)


def nxspe(path, polar=ANGLE, values=VALUES):
    edges = np.append(ENERGY - 0.125, ENERGY[-1] + 0.125)
    data = {"data": values.T, "error": np.ones(values.T.shape), "energy": edges, "polar": polar}
    plain_hdf5(path, {"run": {"NXSPE_info": {"fixed_energy": [60.0]}, "data": data}})


SP2_RANGES = '# X Range = "[16 .. 16.75] eV"\n# Y Range = "[2.25 .. -0.25] deg"\n'


def sp2(path, header=SP2_RANGES, images=(VALUES,)):
    parts = [f"{len(v)} {v.shape[1]} 9\n{rows(v.T.reshape(-1, 1))}" for v in images]
    path.write_text(f"P2\n# Ep = 5 # [eV]\n{header}" + "P2\n".join(parts))


WAVELENGTHS = 700.5 + np.arange(4)


def lightfield(path, frames=(VALUES,), regions=1, has_row_numbers=False, end=""):
    text = ""
    for number, frame in enumerate(frames, 1):
        text += f"Begin Frame {number}\n"
        for region in range(1, regions + 1):
            text += f"Begin Region {region}, X Axes=2, Y Axis={has_row_numbers:d}, Labels=True\n"
            lines = [f"Column,{rows(range(4), ',')}", f"Wavelength,{rows(WAVELENGTHS, ',')}"]
            for n, row in enumerate(region * frame.T, 10):
                lines.append(f"{n if has_row_numbers else ''},{rows(row, ',')}")
            text += "".join(lines).replace("\n", f"{end}\n") + f"End Region {region}\n"
        text += f"Begin Metadata, Labels=False\n17,18\nEnd Metadata\nEnd Frame {number}\n"
    path.write_text(text)


def lightfield_table(path, frames=(VALUES,)):
    pixels = [
        (1, number, row, column, WAVELENGTHS[column], value)
        for number, frame in enumerate(frames, 1)
        for (row, column), value in np.ndenumerate(frame.T)
    ]
    path.write_text("ROI,Frame,Row,Column,Wavelength,Intensity\n" + rows(pixels, ","))


NESTED = {"scan": ARRAYS | {"note": "gold", "more": [1.5, {"z": 1j * ANGLE}]}}
CUTS = {
    "plain.hdf": plain_hdf5,
    "a.npz": npz,
    "v4.mat": lambda path: matlab(path, format="4"),
    "v6.mat": lambda path: matlab(path, NESTED),
    "v7.mat": lambda path: matlab(path, NESTED, do_compression=True),
    "v73.mat": lambda path: matlab_73(path, NESTED),
    "a.nxspe": nxspe,
    "a.sp2": sp2,
}
ALL = CUTS | {
    "a.npy": npy,
    "kmap.hdf5": kmap,
    "frame.csv": lightfield,
    "pixels.csv": lightfield_table,
}
WITHOUT_END_MARK = ["a.sp2", "pixels.csv", "v4.mat"]
