"""What the CF conventions say that a variable's stored numbers mean."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

_DECODED_BY_XARRAY = "scale_factor", "add_offset", "missing_value", "_FillValue", "_Unsigned"
CF_KEYS = (*_DECODED_BY_XARRAY, "valid_min", "valid_max", "valid_range", "actual_range")
"""They hold for the stored numbers, and for nothing that is computed from them."""


@dataclass(frozen=True)
class Packing:
    attrs: dict[str, Any]
    limits: tuple[Any, Any]
    """The lowest and the highest valid number, or None. xarray does not apply them."""
    factor: float | None
    """A calibration that the file keeps elsewhere."""
    dtype: np.dtype[Any]

    @classmethod
    def of(cls, variable: xr.DataArray, with_limits: bool, factor: float | None) -> Self:
        given = variable.attrs if with_limits else {}
        both = np.ravel(given.get("valid_range", []))
        low, high = both if len(both) == 2 else (given.get(f"valid_{e}") for e in ("min", "max"))
        low, high = (v if np.asarray(v).dtype.kind in "iuf" else None for v in (low, high))
        dtype = variable.dtype if factor is None else np.dtype(float)
        if low is not None or high is not None:
            dtype = np.result_type(dtype, np.float32)
        attrs = {k: v for k, v in variable.encoding.items() if k in _DECODED_BY_XARRAY}
        if np.isnan(attrs.get("_FillValue", 0)).all():  # As in most files, and it costs time.
            del attrs["_FillValue"]
        return cls(attrs, (low, high), factor, dtype)

    @classmethod
    def of_dataset(cls, attrs: dict[str, Any], dtype: np.dtype[Any]) -> Self:
        """For HDF5 that is no netCDF, and yet borrows its attributes."""
        given = {key: np.ravel(attrs[key])[0] for key in _DECODED_BY_XARRAY if key in attrs}
        return cls(given, (None, None), None, np.result_type(dtype, float) if given else dtype)

    def undo(self, stored: np.ndarray) -> np.ndarray:
        stored = stored.astype(stored.dtype.newbyteorder("="), copy=False)
        values = stored
        if self.attrs:
            packed = xr.Dataset({"values": xr.Variable("point", stored.ravel(), dict(self.attrs))})
            values = xr.decode_cf(packed)["values"].to_numpy().reshape(stored.shape)
        values = values.astype(self.dtype, copy=False)
        for limit, is_beyond in zip(self.limits, (np.less, np.greater), strict=True):
            if limit is not None:
                values = np.where(
                    is_beyond(*self._comparable(stored, values, limit)), np.nan, values
                )
        return values if self.factor is None else values * self.factor

    def _comparable(self, stored: np.ndarray, values: np.ndarray, limit: Any) -> tuple[Any, Any]:
        """Limits are for the stored numbers, unless their type shows that they are not."""
        limit = np.asarray(limit)
        if stored.dtype.kind == "f":
            with np.errstate(over="ignore"):
                return stored, limit.astype(stored.dtype)
        if limit.dtype.kind == "f":
            return values, limit.astype(values.dtype)
        if str(self.attrs.get("_Unsigned")).lower() == "true":
            unsigned = f"u{stored.dtype.itemsize}"
            return stored.view(unsigned), limit.astype(unsigned)
        return stored, limit
