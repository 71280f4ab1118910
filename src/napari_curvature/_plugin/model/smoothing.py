"""Edit the smoothing: its amount along each axis or along both at once, and its kind."""

import math
from dataclasses import replace

from ..._core.smoothers import (
    Adaptive,
    Boxcar,
    SavitzkyGolay,
    Smoother,
    adaptive_of,
    resized,
    sigma_of,
    smoother_pair,
)
from .isotropy import Pair, is_isotropic, isotropic, matched, pixel_ratio
from .state import State

KINDS = {"Gaussian": float, "Boxcar": Boxcar, "Savitzky-Golay": SavitzkyGolay}


class Smoothing:
    def __init__(self, state: State) -> None:
        self._state = state

    @property
    def pair(self) -> Pair:
        settings = self._state.settings
        return smoother_pair(None if settings.is_adaptive else settings.known("smooth"))

    @property
    def adaptive(self) -> Adaptive | None:
        return adaptive_of(self._state.settings.values["smooth"])

    def set_adaptive(self, is_adaptive: bool) -> None:
        self._state.edit(smooth="adaptive" if is_adaptive else "auto")

    def set_scale(self, scale: float) -> None:
        self._state.edit(smooth=Adaptive(scale))

    @property
    def typical(self) -> Smoother:
        """The one that tells the kind: an axis that is not smoothed has a Gaussian of 0."""
        return next((smoother for smoother in self.pair if not isinstance(smoother, float)), 0.0)

    @property
    def ratio(self) -> float | None:
        """A pixel's width over its height, if the axes are equivalent."""
        return pixel_ratio(self._state.job) if self._state.job else None

    @property
    def is_linked(self) -> bool:
        ratio = self.ratio
        return bool(
            ratio and not self._state.settings.is_unlinked and is_isotropic(self.pair, ratio)
        )

    def set_linked(self, is_linked: bool) -> None:
        settings, ratio = self._state.settings, self.ratio
        if is_linked and ratio and not is_isotropic(self.pair, ratio):
            settings = settings.edited(smooth=isotropic(self.pair, ratio))
        self._state.commit(replace(settings, is_unlinked=not is_linked))

    def set_size(self, number: int, size: float) -> None:
        """Set that of the plane's first or second axis, and of the other if they are linked."""
        pair, ratio = list(self.pair), self.ratio
        pair[number] = resized(pair[number], size)
        if ratio and self.is_linked:
            pair[1 - number] = matched(pair[number], ratio if number else 1 / ratio)
        # Two sliders must not fold into one as they pass each other.
        is_unlinked = bool(ratio) and not self.is_linked
        self._state.commit(replace(self._state.edited(smooth=pair), is_unlinked=is_unlinked))

    def set_kind(self, kind: str) -> None:
        """Keep about the same amount of smoothing."""

        def convert(sigma: float) -> Smoother:
            if KINDS[kind] is Boxcar:
                return resized(Boxcar(1, passes=3), math.sqrt(4 * sigma**2 + 1))
            return resized(SavitzkyGolay(1), 6 * sigma) if KINDS[kind] is SavitzkyGolay else sigma

        self._set([convert(round(sigma_of(smoother), 1)) for smoother in self.pair])

    def set_passes(self, passes: int) -> None:
        self._set([replace(s, passes=passes) if isinstance(s, Boxcar) else s for s in self.pair])

    def set_order(self, order: int) -> None:
        self._set(
            [
                resized(SavitzkyGolay(1, order), s.window) if isinstance(s, SavitzkyGolay) else s
                for s in self.pair
            ]
        )

    def _set(self, pair: list[Smoother]) -> None:
        if (ratio := self.ratio) and self.is_linked:
            pair[0] = matched(pair[1], ratio)
        self._state.edit(smooth=pair)
