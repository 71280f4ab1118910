"""The public recipe, and what one can do with it."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, cast

from .._core import checks
from .._core.methods import METHODS
from . import running, storage
from .fields import UNCHOSEN, RecipeFields, applies
from .job import Stage


@dataclass(frozen=True, repr=False)
class Recipe(RecipeFields):
    """The whole description of a run, which can be stored and applied to any data.

    The steps run in this order: `mask`, `average`, `corrections`, smoothing, the method, the
    noise gate. A field that the method has no use for must stay at its default.

    Parameters
    ----------
    method : str
        "curvature_2d", "curvature_1d", "oriented_curvature", "laplacian", "second_derivative" or
        "minimum_gradient". "auto" is the oriented curvature for a detector's lines, and the 2D
        curvature for all else.
    axes, axis, a0, weight, smooth, spacing, equivalent, per_curve, from_lowest, output, \
min_significance
        As for the function of that name. None for `a0` means the function's default.
        "best" for `smooth` is "adaptive" for a detector's noisy image, and "auto" for others.
        "auto" for `equivalent` also makes the square pixels of a plain picture equivalent.
        "auto" for `output` is "valleys" where the features are dips, and else "peaks".
        "auto" for `from_lowest` is True for a probe's data.
        "auto" for `min_significance` is 4, and more where there is only noise.
    corrections : sequence of steps from `napari_curvature.corrections`, or "auto"
        Applied to each plane, in the order given. "auto" takes those that the data calls for.
    mask : array of bool, optional
        True where a pixel is to be treated as missing. It is kept as a compressed string.
    average : (axis, half_width), optional
        Replace each plane by the mean of those within ± `half_width` along a stack axis, in the
        unit of that axis.
    noise : {"counts", "pattern", "scan", "auto"}, optional
        The model behind the gate and the automatic choices. "counts" is a detector's noise, which
        grows with the intensity; "pattern" adds its fixed pattern; "scan" is a scanning probe's,
        under which all that neighbouring rows share is signal. By default the technique, or else
        the units, decide between "counts" and "scan". "auto" looks at the data too.
    contrast : {"plain", "even", "auto"}
        "plain" is the literal formula. "even" measures slope and brightness against the ridges
        nearby, so that weak and strong ones both show. The result then has no unit, and a0 is
        relative to each ridge's own slope. "auto" is "even" for adaptive smoothing.
    technique : {"arpes", "probe", "spectra", "auto"}, optional
        Which corrections Auto looks for, and which noise it expects. "spectra" is all but
        photoemission and scanning probes, and assumes the least. By default, and for "auto", the
        file's format and the axes decide.
    doubts : tuple
        What Auto suspected but left in the data. Each has a `sentence`, and as its `step` the
        correction that would act on it, or None. They are not stored, and change no result.
    """

    def __repr__(self) -> str:
        return storage.as_python(self, prefix="", separator=" ")

    @classmethod
    def auto(cls, data: Any, method: str = "curvature_2d", **changes: Any) -> "Recipe":
        """Look at the data, and choose all that makes a correct, clean first picture.

        That is the technique, the corrections whose artefact the data clearly shows, the noise
        model, smoothing, contrast, a0, weight and the gate. They come back as plain values, to
        read, change and store. An artefact that is only suspected stays, and gives a warning.

        Parameters
        ----------
        data : ndarray, dask array or DataArray
            A stack is judged by a plane that holds signal.
        method : str
            With "auto", the method is chosen too, and whether to show peaks or valleys.
        **changes
            Fields that you set yourself, such as ``axes`` or ``smooth``. The rest is chosen to
            suit them.

        See Also
        --------
        enhance, resolve
        """
        return unchosen(method, **changes).resolve(data)

    def prepare(self, data: Any) -> Any:
        """Return the masked, averaged and corrected data that the method sees, before smoothing.

        It is of the kind and shape of `data`, with NaN where pixels are missing.
        """
        return self._run(data, "prepared")

    def apply(self, data: Any) -> Any:
        """Run the recipe on a NumPy array, a dask array or a DataArray, and return the same kind.

        A DataArray comes back with the resolved recipe in ``attrs["curvature_recipe"]``.
        """
        return self._run(data, "result")

    def significance(self, data: Any) -> Any:
        """Return how far each pixel's curvature stands out of the noise, in standard errors."""
        if not applies("min_significance", self.method):
            raise ValueError(f"{self.method} has no measure of significance.")
        return self._run(data, "significance")

    def chosen_sigma(self, data: Any) -> Any:
        """Return the σ, in pixels, that adaptive smoothing chooses at each place."""
        return self._run(data, "sigma")

    def resolve(self, data: Any) -> "Recipe":
        """Return the recipe with numbers for whatever is "auto" or still to be fitted.

        One choice serves a whole stack. It is made on a plane near the middle that holds signal.
        A Fermi edge that was fitted with ``refit=True`` is fitted to this data anew.
        """
        resolved = running.resolve(self, data)
        self._warn_of_doubts(resolved)
        return cast(Recipe, resolved)

    def _run(self, data: Any, stage: Stage) -> Any:
        result, job = running.run(self, data, stage)
        self._warn_of_doubts(job.recipe)
        return result

    def _warn_of_doubts(self, resolved: RecipeFields) -> None:
        for doubt in resolved.doubts if self.corrections == "auto" else ():
            if doubt.step is not None:
                advice = f"To act on it, add nc.corrections.{doubt.step!r} to the corrections."
                warnings.warn(f"{doubt.sentence} {advice}", stacklevel=4)

    def to_json(self) -> str:
        """Return the recipe as JSON, with the version of its format."""
        return storage.as_json(self)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Read a recipe of this or any earlier release. Raises ValueError for anything else."""
        try:
            return cls(**storage.parse_json(text))
        except (TypeError, ValueError, RecursionError) as error:
            raise ValueError(f"Not a usable recipe: {error}") from None

    def to_python(self) -> str:
        """Return code that builds this recipe, given ``import napari_curvature as nc``."""
        return storage.as_python(self, prefix="nc.", separator="\n    ")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the recipe as JSON. A failure leaves an existing file whole."""
        from .._io import atomic_path

        with atomic_path(path) as temporary:
            Path(temporary).write_text(self.to_json() + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a recipe from a JSON file."""
        try:
            return cls.from_json(storage.decode(Path(path).read_bytes()))
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from None


def unchosen(method: str, **changes: Any) -> Recipe:
    """Return the recipe of the first picture, with "auto" for all that the data is to decide."""
    checks.one_of(method, "method", METHODS)
    fields = {name: value for name, value in UNCHOSEN.items() if applies(name, method)}
    if method == "auto":
        fields["output"] = "auto"
    return Recipe(method, **fields | changes)
