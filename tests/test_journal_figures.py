"""What a figure needs to go into a paper as it is."""

import re
from itertools import combinations
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from matplotlib.text import Text

import napari_curvature as nc

FROM_FERMI_LEVEL = r"$E$ − $E_\mathrm{F}$"


def cut():
    return nc.samples.arpes(shape=(60, 80))


def flat(y=("energy", "eV"), x=("k", "1/Å"), units="counts"):
    """A ramp on axes from 0 to 39."""
    coords = [(name, np.arange(40.0), {"units": unit}) for name, unit in (y, x)]
    return xr.DataArray(np.tile(np.linspace(1, 2, 40), (40, 1)), coords, attrs={"units": units})


def scan(units="m"):
    return flat(("y", "nm"), ("x", "nm"), units)


def color_at(figure, x, y):
    figure.canvas.draw()
    column, row = figure.axes[0].transData.transform((x, y))
    return pytest.approx(
        np.asarray(figure.canvas.buffer_rgba())[-int(row), int(column), :3] / 255, abs=0.02
    )


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_visible()]


@pytest.mark.parametrize(
    ("name", "unit", "label"),
    [
        ("Kinetic Energy", "eV", "Kinetic energy (eV)"),
        ("Binding Energy", "eV", "Binding energy (eV)"),
        ("energy", "eV", "Energy (eV)"),
        ("eV", "", "Energy (eV)"),
        ("E - E_F", "meV", f"{FROM_FERMI_LEVEL} (meV)"),
        ("k", "A^-1", "$k_∥$ (Å⁻¹)"),
        ("kz", "1/Å", "$k_z$ (Å⁻¹)"),
        ("Y-Scale", "deg", "Emission angle (deg)"),
        ("Y-Scale", "mm", "Y-Scale (mm)"),
        ("Bias calc", "V", "Bias (V)"),
        ("distance", "nm", "Distance (nm)"),
        ("$delay$", "ps", r"\$delay\$ (ps)"),
    ],
)
def test_axes_are_labelled_in_the_words_of_the_field(name, unit, label):
    assert nc.figure(flat((name, unit), ("kx", "1/Å"))).axes[0].get_ylabel() == label


def test_only_a_known_fermi_level_is_named_and_marked():
    unaligned = flat().assign_coords(energy=flat().energy - 20)
    assert not nc.figure(unaligned).axes[0].lines
    aligned = nc.align_fermi(flat(), 30.0)
    plot = nc.figure(aligned).axes[0]
    assert plot.get_ylabel() == f"{FROM_FERMI_LEVEL} (eV)"
    assert [list(line.get_ydata()) for line in plot.lines] == [[0, 0]]
    assert list(nc.figure(aligned, transposed=True).axes[0].lines[0].get_xdata()) == [0, 0]
    assert not nc.figure(aligned, fermi_line=False).axes[0].lines


def test_panels_have_letters_and_no_names():
    image = cut().rename("run_0042")
    figure = nc.figure(image, nc.curvature_1d(image, "energy"))
    assert [plot.get_title() for plot in figure.axes] == ["", "EDC curvature"]
    assert [plot.texts[0].get_text() for plot in figure.axes] == ["(a)", "(b)"]
    assert not any("run_0042" in text for text in texts(figure))
    assert "(a)" not in texts(nc.figure(image))


@pytest.mark.parametrize(("scheme", "zero"), [("dark", (0, 0, 0)), ("light", (1, 1, 1))])
def test_the_outside_looks_empty_and_a_gap_within_does_not(scheme, zero):
    image = flat()
    rows, columns = np.indices(image.shape)
    image.data[rows > 28 + ((columns - 20) / 7) ** 2] = np.nan  # Above a concave edge.
    image.data[rows + columns < 10] = np.nan
    image[12:16, 12:16] = image[:, 25:27] = np.nan
    figure = nc.figure(image, scheme=scheme)
    for outside in ((20, 31), (25.5, 36), (2, 2)):
        assert zero == color_at(figure, *outside)
    for gap in ((13.5, 13.5), (25.5, 10)):
        assert to_rgb("#6f9bd8") == color_at(figure, *gap)


def test_a_scan_ends_where_it_was_stopped_and_shows_its_scars():
    image = scan()
    image[30:] = image[10:12, :15] = np.nan
    figure = nc.figure(image)
    assert figure.axes[0].get_ylim() == (29.5, -0.5)
    assert figure.axes[0].get_box_aspect() == pytest.approx(0.75)
    assert to_rgb("#6f9bd8") == color_at(figure, 5, 10.5)


@pytest.mark.parametrize(
    ("factor", "units", "unit", "top"),
    [(3e-9, "m", "nm", 3), (2e-10, "m", "pm", 200), (0.05, "µm", "nm", 50), (40, "Å", "nm", 4)],
)
def test_heights_start_at_zero(factor, units, unit, top):
    drawn = nc.figure(scan(units).copy(data=(scan().data - 700) * factor)).axes[0].images[0]
    assert drawn.get_clim() == pytest.approx((0, top))
    assert drawn.get_array()[0, [0, -1]].tolist() == pytest.approx([0, top], abs=1e-6)
    assert drawn.colorbar.ax.get_ylabel() == unit


@pytest.mark.parametrize("image", [scan("A"), scan("nm").rename("Amplitude")])
def test_other_channels_keep_their_zero(image):
    assert nc.figure(image).axes[0].images[0].get_clim() == (1, 2)


def test_limits_choose_the_part_its_contrast_and_its_scale_bar():
    plot = nc.figure(flat(), limits={"energy": (20, 5), "k": (None, 19.5)}).axes[0]
    assert (plot.get_ylim(), plot.get_xlim()) == ((5, 20), (-0.5, 19.5))
    assert plot.images[0].get_clim() == pytest.approx((1, 1 + 19 / 39))
    plot = nc.figure(scan(), limits={"x": (0, 20)}).axes[0]
    assert (plot.get_box_aspect(), plot.artists[0].txt_label.get_text()) == (2, "5 nm")


@pytest.mark.parametrize("width", [86, 178, 120.5])
def test_the_file_has_the_width_whatever_the_users_settings(tmp_path, width):
    with mpl.rc_context({"savefig.bbox": "tight", "figure.constrained_layout.use": True}):
        for suffix in ("pdf", "svg", "png"):
            nc.save_figure(tmp_path / f"f.{suffix}", cut(), cut(), width=width)
    box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", (tmp_path / "f.pdf").read_bytes())
    svg = ElementTree.parse(tmp_path / "f.svg").getroot().get("width")
    points = float(box[1]), float(svg.removesuffix("pt"))
    assert points == pytest.approx([width / 25.4 * 72] * 2)
    assert imread(tmp_path / "f.png").shape[1] == pytest.approx(width / 25.4 * 600, abs=1)


@pytest.mark.parametrize(
    ("count", "width", "rows"), [(2, 86, 1), (5, 86, 3), (5, 178, 1), (7, 178, 2)]
)
def test_panels_wrap_and_nothing_is_small_cut_off_or_in_the_way(count, width, rows):
    titles = ["A title that is far too long for a narrow panel"] * count
    figure = nc.figure(*[cut()] * count, width=width, titles=titles)
    figure.canvas.draw()
    assert len({round(plot.bbox.y1) for plot in figure.axes}) == rows
    assert min(text.get_size() for text in figure.findobj(Text) if text.get_text()) >= 7
    boxes = [plot.get_tightbbox() for plot in figure.axes]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_two_scans_fit_side_by_side_in_one_column():
    left, right = nc.figure(scan(), scan(), width=86).axes
    assert left.bbox.x1 < right.bbox.x0


def test_labels_are_shared_only_where_the_axes_agree():
    other = flat().assign_coords(energy=flat().energy.copy(data=np.arange(40.0) + 7))
    plots = nc.figure(flat(), flat(), other, flat(("Bias", "V")), columns=4).axes
    assert [plot.yaxis.label.get_visible() for plot in plots] == [True, False, False, True]
    assert [bool(plot.get_yticklabels()) for plot in plots] == [True, False, True, True]
    above, below = nc.figure(flat(), flat(), columns=1).axes
    assert (bool(above.get_xticklabels()), bool(below.get_xticklabels())) == (False, True)


def test_text_stays_text(tmp_path):
    image = nc.align_fermi(flat(), 30.0)
    nc.figure(image).savefig(tmp_path / "f.pdf")
    nc.save_figure(tmp_path / "f.svg", image, titles=["$a_b_c$"])
    pdf = (tmp_path / "f.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    elements = ElementTree.parse(tmp_path / "f.svg").iterfind(".//{*}text")
    written = {"".join("".join(element.itertext()).split()) for element in elements}
    assert {"E−EF(eV)", "k∥(Å⁻¹)", "$a_b_c$"} <= written


def test_a_series_on_one_scale_has_one_bar_and_says_its_temperatures():
    temperature = xr.DataArray([20.0, 40, 80], dims="temperature", attrs={"units": "K"})
    series = xr.concat([flat(), 2 * flat(), 3 * flat()], temperature)
    series["temperature"].attrs["units"] = "K"
    plots = nc.figure(*series, shared_scale=True).axes
    assert {plot.images[0].get_clim() for plot in plots} == {(1, 6)}
    assert [plot.images[0].colorbar is not None for plot in plots] == [False, False, True]
    assert [plot.get_title() for plot in plots] == ["$T$ = 20 K", "$T$ = 40 K", "$T$ = 80 K"]


def test_scans_on_one_scale_each_have_their_own_zero():
    low, high = scan("nm"), scan("m").copy(data=scan().data * 3e-9 + 1e-6)
    drawn = [plot.images[0] for plot in nc.figure(low, high, shared_scale=True).axes]
    assert [image.get_clim() for image in drawn] == [pytest.approx((0, 3))] * 2
    assert [image.get_array().max() for image in drawn] == pytest.approx([1, 3])


@pytest.mark.parametrize("axis", [1, -2, "energy"])
def test_a_plane_states_its_energy_and_window(axis):
    recipe = nc.Recipe(axes=(0, 2), average=(axis, 0.01))
    result = recipe.apply(nc.samples.band_map(shape=(9, 121, 9)))
    title = nc.figure(result.sel(energy=-0.05, method="nearest")).axes[0].get_title()
    assert title == f"2D curvature\n{FROM_FERMI_LEVEL} = −50 meV (±10 meV)"
    assert nc.figure(result[4]).axes[0].get_title() == "2D curvature\n$k_y$ = 0 Å⁻¹"


def test_traces_lie_over_their_panel_also_after_a_crop():
    image = cut()
    truth = nc.samples.truth(image)
    first = truth[truth["line"] == truth["line"].min()]
    plots = nc.figure(
        image[20:, 10:], image, traces=[first, None], scheme="light", fermi_line=False
    ).axes
    (line,), none = (plot.lines for plot in plots)
    np.testing.assert_allclose(line.get_xydata(), first[["momentum", "energy"]])
    assert (line.get_color(), len(none)) == ("red", 0)
    with pytest.raises(ValueError, match="without the axis k "):
        nc.figure(flat(), traces=nc.trace(image))


def test_the_corners_of_a_path_are_marked():
    stack = nc.samples.band_map(shape=(15, 20, 15))
    path = nc.cut_along(stack, [(0, 0), (0, 0.3), (0.2, 0.3)])
    (corner,) = nc.figure(path, fermi_line=False).axes[0].lines
    assert corner.get_xdata() == pytest.approx([0.3, 0.3])


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"shared_scale": True}, "not a measurement in counts and heights"),
        ({"limits": {"q": (0, 1)}}, "no image has an axis 'q'"),
        ({"limits": {"k": (50, 60)}}, "leave nothing of axis 'k'"),
        ({"limits": {"k": 3}}, r"\(low, high\)"),
        ({"limits": {"k": (0, np.nan)}}, "finite"),
        ({"contrast_limits": [(2, 1), None]}, "from low to high"),
        ({"traces": [None]}, "one entry for each"),
        ({"width": 3.4}, "no room"),
        ({"width": 2000}, "millimetres"),
        ({"columns": 0}, "columns"),
        ({"scheme": "white"}, "scheme"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_the_reason(options, reason):
    with pytest.raises(ValueError, match=reason):
        nc.figure(flat(), scan(), **options)


def test_bridged_stretches_are_dotted():
    points = nc.samples.truth(image := cut()).iloc[:10].assign(bridged=np.arange(10) // 2 == 2)
    solid, dotted = nc.figure(image, traces=points, fermi_line=False).axes[0].lines
    assert np.flatnonzero(np.isnan(solid.get_xdata())).tolist() == [4, 5]
    assert np.flatnonzero(np.isfinite(dotted.get_xdata())).tolist() == [3, 4, 5, 6]
    assert dotted.get_linestyle() == ":"
