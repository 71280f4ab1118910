import numpy as np
import pandas as pd
import pytest

import napari_curvature as nc
from napari_curvature._core.axes import axes_of
from napari_curvature._io import claims
from tests.io import files
from tests.io.files import ANGLE, ENERGY, VALUES, first


@pytest.mark.parametrize("separator", [",", ";", "\t", "  "])
@pytest.mark.parametrize("has_row", [False, True])
@pytest.mark.parametrize("has_column", [False, True])
def test_a_matrix_with_or_without_axes(tmp_path, separator, has_row, has_column):
    table = np.block([[0, ANGLE], [ENERGY[:, None], VALUES]])[1 - has_row :, 1 - has_column :]
    (tmp_path / "m.txt").write_text(files.rows(table, separator))
    matrix = first(tmp_path / "m.txt")
    np.testing.assert_array_equal(matrix, VALUES)
    y, x = axes_of(matrix)
    assert (y.values[0], x.values[0]) == (16 * has_column, 2 * has_row)


def test_a_ramp_is_data_and_empty_cells_are_missing(tmp_path):
    ramp = np.add.outer(np.arange(9.0), 2 * np.arange(9))
    (tmp_path / "m.csv").write_text(files.rows(ramp, ",").replace(",22,24", ",,24"))
    ramp[8, 7] = np.nan
    np.testing.assert_array_equal(first(tmp_path / "m.csv"), ramp)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,200\t950\n875\t1,010\n", "ambiguous.*thousands"),
        ("0,0,1\n0,1,2\n1,0,3\n1,1,4\n1,1,5\n", "ambiguous.*twice"),
        ("1,5,3,4\n4,2,6,1\n7,8\n", "cut short"),
        ("1,x5,3,4\n4,2,6,1\n7,8,1,2\n", "'x5' stands where a number is due"),
        ("x,y,z\nabout 0,0,1\n0,1,2\n1,0,3\n1,1,4\n0,2,5\n", "does not rise or fall|ambiguous"),
        ("1,5,3,4\n4,2,6,1\nerr,8,1,2\n", "'err' stands where a number is due"),
        ("1,5,3,4\n#DIV/0!,2,6,1\n7,8,1,2\n", "'#DIV/0!' stands where a number is due"),
        (",1,,3\n10,5,2,7\n11,1,8,3\n12,6,4,9\n", "does not rise or fall"),
        ("Dear reader,\nthis is prose.\n", "no table"),
    ],
)
def test_a_table_in_doubt_says_why(tmp_path, text, cause):
    (tmp_path / "m.txt").write_text(text)
    with pytest.raises(nc.ReadError, match=cause):
        nc.read(tmp_path / "m.txt")


def test_a_row_of_units_and_a_last_column_of_nan(tmp_path):
    (tmp_path / "a.csv").write_text("x,E,I\nnm,eV,-\n0,0,1\n0,1,2\n1,0,3\n1,1,4\n")
    assert [axis.label for axis in axes_of(first(tmp_path / "a.csv"))] == ["E (eV)", "x (nm)"]
    (tmp_path / "a.csv").write_text("1,5,2,nan\n4,2,6,nan\n")
    assert first(tmp_path / "a.csv").shape == (2, 4)


@pytest.fixture
def points():
    y, x = np.meshgrid(ENERGY, ANGLE[::-1], indexing="ij")
    return pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "counts": VALUES.ravel()})


@pytest.mark.parametrize("order", ["x y counts", "counts x y", "y x counts"])
@pytest.mark.parametrize("index", [False, True])
def test_columns_in_any_order_and_with_row_numbers(tmp_path, points, order, index):
    points[order.split()].to_csv(tmp_path / "a.csv", index=index)
    (found,) = nc.read(tmp_path / "a.csv").values()
    assert (found.name, found.dims) == ("counts", ("y", "x"))
    np.testing.assert_array_equal(found, VALUES)


@pytest.mark.parametrize("header", [False, True])
def test_further_columns_are_further_channels(tmp_path, points, header):
    points.assign(error=VALUES.ravel() / 2).to_csv(tmp_path / "a.csv", index=False, header=header)
    found = nc.read(tmp_path / "a.csv")
    assert list(found) == (["counts", "error"] if header else ["column 3", "column 4"])
    np.testing.assert_array_equal(list(found.values()), [VALUES, VALUES / 2])


@pytest.mark.parametrize("jitter", [1e-15, 0.02])
def test_positions_that_jitter_are_one_grid_line(tmp_path, points, jitter):
    points["x"] += jitter * np.random.default_rng(0).integers(-1, 2, len(points))
    points.to_csv(tmp_path / "a.csv", index=False)
    found = first(tmp_path / "a.csv")
    np.testing.assert_array_equal(found, VALUES)
    np.testing.assert_allclose(found["x"], ANGLE[::-1], atol=jitter)


def test_an_uneven_grid_stays_uneven(tmp_path, points):
    points.replace({"x": {2: 100}}).to_csv(tmp_path / "a.csv", index=False)
    assert list(first(tmp_path / "a.csv")["x"]) == [0, 0.5, 1, 1.5, 100]


def test_a_narrow_matrix_of_counts_is_no_grid(tmp_path):
    counts = np.random.default_rng(0).poisson(3, (40, 5))
    (tmp_path / "a.txt").write_text(files.rows(counts))
    np.testing.assert_array_equal(first(tmp_path / "a.txt"), counts)


def test_a_title_padded_with_separators_is_no_row_of_names(tmp_path, points):
    (tmp_path / "a.csv").write_text("Sample 3,,\n" + points.to_csv(index=False))
    assert first(tmp_path / "a.csv").dims == ("y", "x")


def test_scattered_points_are_no_picture(tmp_path):
    (tmp_path / "a.xyz").write_text(files.rows(np.random.default_rng(0).random((50, 3))))
    with pytest.raises(nc.ReadError, match="grid"):
        nc.read(tmp_path / "a.xyz")


def test_only_the_size_of_the_whole_map_calibrates_it(tmp_path):
    files.gwyddion_text(path := tmp_path / "a.txt")
    path.write_bytes(b"# Operator: me\n" + path.read_bytes() + b"# Day: Monday\n")
    assert list(first(path)["x"]) == [0, 2, 4, 6, 8]
    path.write_text("# Map: a\n# Step x: 2 nm\n# Step y: 2 nm\n" + files.rows(VALUES))
    assert [axis.unit for axis in axes_of(first(path))] == ["", ""]


def test_shuffled_points_under_commented_names_and_over_a_footer(tmp_path, points):
    body = points.sample(frac=1, random_state=0).to_csv(sep="\t", header=False)
    (tmp_path / "a.txt").write_text(f"#n\t\t#X\t\t#Wave\t\t#I\n{body}\nExported on 3 May\n")
    found = first(tmp_path / "a.txt")
    assert (found.name, found.dims) == ("I", ("Wave", "X"))
    np.testing.assert_array_equal(found, VALUES)


def test_points_with_three_coordinates_are_no_matrix(tmp_path):
    table = np.column_stack([*np.indices((3, 4, 5)).reshape(3, -1), np.sin(np.arange(60))])
    (tmp_path / "a.txt").write_text(files.rows(table))
    with pytest.raises(nc.ReadError, match="three coordinates"):
        nc.read(tmp_path / "a.txt")


@pytest.mark.parametrize("separator", [",", "\t"])
@pytest.mark.parametrize("missing", ["", "#N/A"])
def test_a_missing_row_keeps_its_place(tmp_path, separator, missing):
    values = np.where(np.arange(4)[:, None] == 2, np.nan, VALUES)
    (tmp_path / "a.csv").write_text(files.rows(values, separator).replace("nan", missing))
    np.testing.assert_array_equal(first(tmp_path / "a.csv"), values)


def test_an_empty_row_is_a_blank_line_where_rows_have_coordinates(tmp_path, points):
    for text in points.to_csv(index=False), pd.DataFrame(VALUES, ENERGY, ANGLE).to_csv():
        lines = text.splitlines()
        lines.insert(3, "," * lines[0].count(","))
        (tmp_path / "a.csv").write_text("\n".join(lines))
        np.testing.assert_array_equal(first(tmp_path / "a.csv"), VALUES)


def test_an_axis_row_in_a_comment(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.column_stack([ENERGY, VALUES]), header="E 2 1.5 1 .5 0")
    assert list(first(tmp_path / "a.txt")["axis 1"]) == list(ANGLE)


def test_a_raman_map_with_one_spectrum_a_row(tmp_path, points):
    spectra = np.column_stack([points["y"], points["x"], np.outer(VALUES, [1, 2, 3])])
    (tmp_path / "a.txt").write_text("\t\t900\t800\t700\n" + files.rows(spectra, "\t"))
    np.testing.assert_array_equal(first(tmp_path / "a.txt").sel(spectrum=800), 2 * VALUES)


@pytest.mark.parametrize("second", [VALUES / 2, VALUES[:2, :4]])
@pytest.mark.parametrize("title", [b"", b"Sample 3\n"])
def test_gwyddion_images_in_one_file_stay_apart(tmp_path, second, title):
    files.gwyddion_text(path := tmp_path / "a.txt")
    header = "\n# Canal : Phase\n# Largeur : 20 nm\n# Hauteur : 8 nm\n# Unités : deg\n"
    path.write_bytes(title + path.read_bytes() + (header + files.rows(second, "\t")).encode())
    found = nc.read(path)
    assert list(found) == ["Z", "Phase"]
    assert list(found["Z"]["x"]) == [0, 2, 4, 6, 8]
    np.testing.assert_array_equal(found["Phase"], second)
    np.testing.assert_allclose(abs(np.diff(found["Phase"]["y"])), 8 / len(second))


@pytest.mark.parametrize(
    "block",
    [
        "# slice {n}\n" + files.rows(VALUES),
        files.rows(VALUES) + "# next plane\n",
        pd.DataFrame(VALUES, ENERGY, ANGLE).to_csv(),
        files.rows(np.vstack([ANGLE, VALUES])),
        files.rows(np.column_stack([ENERGY, VALUES])),
    ],
    ids=["heading", "footer", "both axes", "axis row", "axis column"],
)
def test_several_matrices_are_not_stacked_into_one(tmp_path, block):
    (tmp_path / "a.txt").write_text("\n".join(block.format(n=n) for n in range(3)))
    with pytest.raises(nc.ReadError, match="one matrix or several"):
        nc.read(tmp_path / "a.txt")


def test_remarks_between_rows_do_not_divide_a_map(tmp_path, points):
    halves = f"# Sample 3\n{files.rows(VALUES[:2])}\n# refilled\n{files.rows(VALUES[2:])}"
    rows = "".join(f"# row {n}\n{files.rows([row])}" for n, row in enumerate(VALUES))
    scans = "".join(f"# scan {y}\n{files.rows(s.values)}" for y, s in points.groupby("y"))
    for text in halves, rows, scans:
        (tmp_path / "a.txt").write_text(text)
        np.testing.assert_array_equal(first(tmp_path / "a.txt"), VALUES)


def test_a_first_column_that_is_partly_in_order_is_data(tmp_path):
    values = np.column_stack([[7, 1, 2, 3], VALUES])
    (tmp_path / "a.txt").write_text(files.rows(values))
    np.testing.assert_array_equal(first(tmp_path / "a.txt"), values)


def test_a_header_that_lost_its_image_does_not_scale_the_one_before(tmp_path):
    files.gwyddion_text(path := tmp_path / "a.txt")
    header = "\n# Canal : Z\n# Largeur : 50 nm\n# Hauteur : 8 nm\n"
    path.write_bytes(path.read_bytes() + header.encode())
    with pytest.raises(nc.ReadError, match="cut short"):
        nc.read(path)


@pytest.mark.parametrize(("spelling", "unit"), [("NM", "nm"), ("UM", "µm"), ("EV", "eV")])
def test_units_in_capitals(tmp_path, points, spelling, unit):
    points.columns = [f"{name} ({spelling})" for name in "XYZ"]
    points.to_csv(tmp_path / "a.csv", index=False)
    found = first(tmp_path / "a.csv")
    assert [*(axis.unit for axis in axes_of(found)), found.attrs["units"]] == [unit] * 3


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("place", [0, 2, 3])
@pytest.mark.parametrize(
    "remarks", [["ok"] * 20, ["2024-05-03 12:00"] * 20, ["new tip, 2 V", *["-"] * 19]]
)
def test_a_column_of_text_is_set_aside(tmp_path, points, separator, place, remarks):
    points.insert(place, "remark", remarks)
    points.to_csv(tmp_path / "a.csv", index=False, sep=separator)
    (found,) = nc.read(tmp_path / "a.csv").values()
    assert claims(tmp_path / "a.csv")
    assert (found.name, found.dims) == ("counts", ("y", "x"))
    np.testing.assert_array_equal(found, VALUES)


def test_a_column_of_text_beside_no_grid_is_named(tmp_path):
    table = pd.DataFrame(VALUES, columns=list("abcde")).assign(kind="oak")
    table.to_csv(tmp_path / "a.csv", index=False)
    assert not claims(tmp_path / "a.csv")
    with pytest.raises(nc.ReadError, match="column 'kind' holds text"):
        nc.read(tmp_path / "a.csv")


def test_full_width_brackets_and_a_column_left_empty(tmp_path, points):
    points.columns = ["角度（deg）", "能量［eV］", "counts"]
    points.assign(remark="").to_csv(tmp_path / "a.csv", index=False)
    labels = [axis.label for axis in axes_of(first(tmp_path / "a.csv"))]
    assert labels == ["能量 (eV)", "角度 (deg)"]


@pytest.mark.parametrize("separator", ["\t", ",", ";"])
@pytest.mark.parametrize("corner", ["", "0", "E"])
@pytest.mark.parametrize("empty", [[0], [0, 0, 6, 6], [1]], ids=["left", "around", "between"])
@pytest.mark.parametrize("title", ["", "Sample 3"])
def test_empty_columns_do_not_hide_the_axes(tmp_path, separator, corner, empty, title):
    cells = np.vstack([[corner, *ANGLE], np.column_stack([ENERGY, VALUES])]).astype(object)
    cells = np.insert(np.insert(cells, empty, "", axis=1), 0, "", axis=0)
    cells[0, 0] = title
    (tmp_path / "a.dat").write_text("".join(separator.join(row) + "\n" for row in cells))
    found = first(tmp_path / "a.dat")
    np.testing.assert_array_equal(found, VALUES)
    assert [list(axis.values) for axis in axes_of(found)] == [list(ENERGY), list(ANGLE)]


def test_a_damaged_axis_row_beside_an_empty_column_is_refused(tmp_path):
    body = "".join(f",{files.rows(row, ',')}" for row in np.column_stack([ENERGY, VALUES]))
    (tmp_path / "a.csv").write_text(",,2,,1,0.5,0\n" + body)
    with pytest.raises(nc.ReadError, match="should be an axis"):
        nc.read(tmp_path / "a.csv")


def test_an_empty_column_is_no_channel_of_points_but_is_part_of_a_matrix(tmp_path, points):
    points.insert(0, "", np.nan)
    for has_names in True, False:
        points.to_csv(tmp_path / "a.csv", index=False, header=has_names)
        np.testing.assert_array_equal(*nc.read(tmp_path / "a.csv").values(), VALUES)
    values = np.column_stack([np.full(4, np.nan), VALUES])
    pd.DataFrame(values).to_csv(tmp_path / "a.csv", index=False, header=False)
    np.testing.assert_array_equal(first(tmp_path / "a.csv"), values)


def test_a_real_table_with_an_empty_first_column(real_data):
    found = first(real_data / "../corpus/files/subres_OD50_0333_nL.dat")
    assert found.shape == (701, 201)
    ends = [axis.values[[0, -1]] for axis in axes_of(found)]
    np.testing.assert_allclose(ends, [[0.515261, -0.546149], [-0.156122, 0.043878]], atol=1e-6)


@pytest.mark.parametrize("mark", [-1e20, -1e30, 1e100, 9.96921e36, -9999])
def test_marks_for_no_data_are_nan(tmp_path, points, mark):
    expected = np.where(VALUES == 9, np.nan, VALUES)
    (tmp_path / "a.txt").write_text(files.rows(np.nan_to_num(expected, nan=mark)))
    np.testing.assert_array_equal(first(tmp_path / "a.txt"), expected)
    is_marked = points["counts"] == 9
    points = points.assign(
        error=np.where(is_marked, -1, points["counts"] ** 2), time=range(0, 40, 2)
    )
    points.loc[is_marked, "counts"] = mark
    points.to_csv(tmp_path / "a.csv", index=False)
    found = nc.read(tmp_path / "a.csv")
    np.testing.assert_array_equal(found["counts"], expected)
    np.testing.assert_array_equal(found["error"], expected**2)
    assert found["time"].notnull().all()


@pytest.mark.parametrize("values", [-1e20 * VALUES, 1e30 * VALUES, -111 * VALUES])
def test_large_values_among_their_like_are_data(tmp_path, values):
    (tmp_path / "a.txt").write_text(files.rows(values))
    np.testing.assert_allclose(first(tmp_path / "a.txt"), values)


def test_a_table_that_we_saved_keeps_every_value(tmp_path):
    nc.write(tmp_path / "a.csv", cut := files.CUT.where(files.CUT != 9, -9999))
    np.testing.assert_array_equal(first(tmp_path / "a.csv"), cut)


def test_real_marks_for_no_data(real_data):
    path = real_data / "../corpus/files/hrc_CsVCl3_processed_data_Ei_102meV.txt"
    intensity, error = nc.read(path).values()
    for channel in intensity, error:
        assert (channel.isnull().sum(), channel.min()) == (4960, 0)
