"""Each picture of the corpus must still be the one that was judged."""

import pytest

import napari_curvature as nc
from benchmarks.corpus import ALIKE, fingerprint, likeness, read, read_verdicts

VERDICTS = read_verdicts()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", VERDICTS.index)
def test_the_picture_has_not_changed_since_its_verdict(real_data, name):
    result = nc.enhance(read(real_data.parent / "corpus", name))
    assert likeness(fingerprint(result), VERDICTS.at[name, "fingerprint"]) >= ALIKE
