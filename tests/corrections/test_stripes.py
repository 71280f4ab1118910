from dataclasses import replace

import numpy as np
import pytest

import napari_curvature as nc
from benchmarks.cut_scenes import Cut
from napari_curvature.corrections import (
    Stripes,
)


@pytest.mark.parametrize("slant", [0, 5])
def test_stripes_go_and_real_intensity_stays(slant):
    plain = Cut(counts=5000, band_slope=0.1)
    striped = replace(plain, stripes=0.1, slant=slant)
    truth = plain.image[:170]
    before, after = (
        np.log(cut[:170] / truth).coarsen(energy=10).mean().std()
        for cut in (striped.image, Stripes()(striped.image))
    )
    assert after < before / 2
    assert Stripes()(striped.image)[:170].max("angle").mean() > 0.9 * truth.max("angle").mean()


@pytest.mark.parametrize(
    "cut", [Cut(band_slope=0), Cut(counts=1e5, band_slope=0.02, band_width=0.04)]
)
def test_an_upright_band_is_no_stripe(cut):
    assert Stripes() not in nc.Recipe.auto(cut.image).corrections
    np.testing.assert_allclose(Stripes()(cut.image)[:170], cut.image[:170], rtol=0.05)
