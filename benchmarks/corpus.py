"""Judge Auto on a corpus of real images: python -m benchmarks.corpus FOLDER --sheet FILE.pdf

It draws a contact sheet, and measures how stable each picture is and how much of the signal the
corrections remove. `corpus_verdicts.tsv` holds a model-labelled verdict on each picture, with a
fingerprint of the picture that was judged, so the benchmark can name those that have changed since.
Look at them on the sheet, mend or relabel them, and then run it with --accept.
"""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from skimage.transform import resize

import napari_curvature as nc

from .first_picture import brightness
from .scoring import print_row

VERDICTS = Path(__file__).with_name("corpus_verdicts.tsv")
ALIKE = 0.9
"""Two pictures that correlate this well look the same."""
_TRIM = 3
_LONGEST_LABEL = 26
_FINGERPRINT_BITS, _FINGERPRINT_SIDE = 256, 48
_SMALLER_UNITS = {"eV": "meV", "meV": "eV", "nm": "pm", "V": "mV", "deg": "mrad", "1/Å": "1/nm"}
_FACTORS = {"meV": 1e3, "eV": 1e-3, "pm": 1e3, "mV": 1e3, "mrad": 1e3 * np.pi / 180, "1/nm": 10}


def read(folder: Path, name: str) -> xr.DataArray:
    (image,) = nc.read(folder / name).values()
    return image.load()


def seen(result: xr.DataArray) -> np.ndarray:
    """Return the picture as the colour scale shows it, with black for what is missing."""
    return brightness(result).clip(0, 1)


def correlation(one: np.ndarray, other: np.ndarray) -> float:
    """Pearson's. Two blank pictures agree, and a blank one agrees with no other."""
    if not (one.std() and other.std()):
        return float(one.std() == other.std())
    return float(np.corrcoef(one.ravel(), other.ravel())[0, 1])


def in_other_units(image: xr.DataArray) -> xr.DataArray:
    restated = image.copy(data=1000.0 * image.to_numpy())
    if (unit := image.attrs.get("units")) in ("m", "A", "V", "Hz"):
        restated.attrs["units"] = f"m{unit}"
    for dim in image.dims:
        if unit := _SMALLER_UNITS.get(image[dim].attrs.get("units", "")):
            restated.coords[dim] = dim, _FACTORS[unit] * image[dim].to_numpy(), {"units": unit}
    return restated


def _mirrored(image: xr.DataArray) -> xr.DataArray:
    return image[:, ::-1]


def _trimmed(image: xr.DataArray) -> xr.DataArray:
    """An axis of only a few points keeps them all, for to lose three would be no small change."""
    return image[tuple(slice(_TRIM if size > 10 * _TRIM else 0, None) for size in image.shape)]


Change = Callable[[xr.DataArray], xr.DataArray]
CHANGES: dict[str, tuple[Change, Change]] = {
    "trimmed": (_trimmed, _trimmed),
    "mirrored": (_mirrored, _mirrored),
    "other units": (in_other_units, lambda picture: picture),
}
"""What is done to the image, and what that should do to its picture."""


def step_names(recipe: nc.Recipe) -> list[str]:
    return [type(step).__name__ for step in recipe.corrections]


def stability(image: xr.DataArray, result: xr.DataArray) -> tuple[dict[str, float], bool]:
    """Return the correlation under each change, and whether the corrections stayed the same."""
    correlations, steps = {}, []
    for name, (change, expect) in CHANGES.items():
        other = nc.enhance(change(image))
        correlations[name] = correlation(seen(expect(result)), seen(other))
        steps.append(step_names(nc.Recipe.from_json(other.attrs["curvature_recipe"])))
    own = step_names(nc.Recipe.from_json(result.attrs["curvature_recipe"]))
    return correlations, all(names == own for names in steps)


def removed_share(image: xr.DataArray, prepared: xr.DataArray) -> float:
    """Return the share of the signal over the image's floor that lies in pixels now missing."""
    signal = np.nan_to_num(image.to_numpy() - np.nanpercentile(image, 1)).clip(0)
    return float(signal[np.isnan(prepared.to_numpy())].sum() / (signal.sum() or 1))


def fingerprint(result: xr.DataArray) -> str:
    """Return the signs of random projections of the picture, from which it cannot be redrawn."""
    small = resize(seen(result), (_FINGERPRINT_SIDE,) * 2, anti_aliasing=True).ravel()
    directions = np.random.RandomState(0).standard_normal((_FINGERPRINT_BITS, small.size))
    return np.packbits(directions @ (small - small.mean()) > 0).tobytes().hex()


def likeness(one: str, other: str) -> float:
    """Estimate the correlation of two pictures from their fingerprints (Charikar, STOC 2002)."""
    differing = (int(one, 16) ^ int(other, 16)).bit_count()
    return float(np.cos(np.pi * differing / _FINGERPRINT_BITS))


def read_verdicts() -> pd.DataFrame:
    return pd.read_csv(VERDICTS, sep="\t", index_col="file", dtype=str, keep_default_na=False)


class Score(NamedTuple):
    least_correlation: float
    keeps_its_steps: bool
    removed: float
    fingerprint: str


def judge(name: str, image: xr.DataArray, sheet: PdfPages) -> Score:
    recipe = nc.Recipe.auto(image)
    prepared, result = recipe.prepare(image), recipe.apply(image)
    titles = [
        f"{Path(name).stem[:_LONGEST_LABEL]}\n{recipe.technique}",
        ", ".join(step_names(recipe)) or "no correction",
        f"σ = {recipe.smooth}, noise: {recipe.noise}",
    ]
    short = {dim: str(dim)[:_LONGEST_LABEL] for dim in image.dims}
    panels = (panel.rename(short) for panel in (image, prepared, result))
    sheet.savefig(nc.figure(*panels, titles=titles), dpi=150)
    correlations, keeps_its_steps = stability(image, result)
    removed = removed_share(image, prepared)
    cells = [f"{value:.2f}" for value in correlations.values()]
    print_row(name[:40], *cells, "same" if keeps_its_steps else "changed", f"{removed:.1%}")
    return Score(min(correlations.values()), keeps_its_steps, removed, fingerprint(result))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sheet", type=Path, default=Path("contact-sheet.pdf"))
    parser.add_argument("--only", default="", help="a pattern that the file's name must contain")
    parser.add_argument("--accept", action="store_true", help="store today's fingerprints")
    options = parser.parse_args()
    verdicts = read_verdicts()
    names = [name for name in verdicts.index if re.search(options.only, name)]
    print_row("", *CHANGES, "corrections", "removed")
    with rc_context({"pdf.fonttype": 42}), PdfPages(options.sheet) as sheet:
        scores = pd.DataFrame([judge(n, read(options.folder, n), sheet) for n in names], names)

    right, stable = verdicts.loc[names, "verdict"] == "right", scores["least_correlation"] >= ALIKE
    print(f"\nRight at first sight: {right.sum()} of {len(names)}")
    print(f"Stable pictures: {stable.sum()}; not stable:", *stable.index[~stable])
    print(f"The same corrections under every change: {scores['keeps_its_steps'].sum()}")
    removed = scores["removed"]
    print(
        f"Signal removed: mean {removed.mean():.1%}, most {removed.max():.1%} ({removed.idxmax()})"
    )
    for name, today in scores["fingerprint"].items():
        if likeness(today, verdicts.at[name, "fingerprint"]) < ALIKE:
            print(f"Changed since it was judged {verdicts.at[name, 'verdict']}: {name}")
    if options.accept:
        verdicts.update(scores[["fingerprint"]])
        verdicts.to_csv(VERDICTS, sep="\t")


if __name__ == "__main__":
    main()
