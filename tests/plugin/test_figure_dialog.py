from qtpy.QtCore import Qt


def test_choices_reach_the_preview_and_the_file_and_are_remembered(app, qtbot, answer_dialog):
    app.sample("band_map")
    panel = app.dock()
    figure = panel._workspace.figure
    app.press(panel._export.figure)
    dialog = panel._export.figure_dialog

    def wait_for(text):
        qtbot.waitUntil(lambda: text in dialog.status.text, timeout=60_000)

    wait_for("178 × ")
    assert not dialog.preview.pixmap().isNull()

    app.choose(dialog.controls["shared_scale"], True)
    wait_for("One colour scale needs")
    assert dialog.preview.pixmap().isNull()
    assert not dialog.save.enabled
    dialog.pictures.item(0).setCheckState(Qt.CheckState.Unchecked)
    app.type(dialog.planes["ky"], "0; 0.1")
    app.choose(dialog.controls["region"], "typed")
    app.type(dialog.limits["energy"][0], "-0,2")
    app.type(dialog.millimetres, 100)
    wait_for("100 × ")
    assert dialog.controls["width"].value == "other"
    assert [plot.get_ylim()[0] for plot in figure.draw().axes] == [-0.2, -0.2]
    assert dialog.width() <= 1366
    assert dialog.height() <= 680

    path = answer_dialog("figure.pdf")
    app.press(dialog.save)
    assert path.read_bytes().startswith(b"%PDF")
    assert not dialog.isVisible()
    assert app.status == "Saved figure.pdf, and its methods text beside it."

    app.press(panel._export.figure)
    assert (dialog.planes["ky"].value, dialog.limits["energy"][0].value) == ("0; 0.1", "-0.2")
    dialog.pictures.item(1).setCheckState(Qt.CheckState.Checked)
    dialog.pictures.setCurrentRow(1)
    app.press(dialog.earlier)
    assert [picture.name for picture in figure.chosen] == ["Band map", "2D curvature preview"]
    app.press(dialog.cancel)
    assert not dialog.isVisible()
