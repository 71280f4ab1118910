"""The methods as plain functions from array to array."""

from typing import Any, Literal, TypeVar

from ._core.masks import aligned_mask
from ._core.methods import ORIENTED, ORIENTED_A0, Output
from ._recipe.recipe import Recipe, unchosen

Array = TypeVar("Array")
AxisName = int | str
Number = float | Literal["auto"]


def enhance(data: Array, method: str = "curvature_2d", **changes: Any) -> Array:
    """Make the first picture that the panel shows: corrected, smoothed, sharpened and gated.

    This is ``Recipe.auto(data, method, **changes).apply(data)``. The other functions are the
    literal formulas, and take no step that you do not name.

    Parameters
    ----------
    data : ndarray, dask array or DataArray
    method : str
        The name of one of the six method functions. With "auto", the method is chosen too, and
        whether to show peaks or valleys.
    **changes
        Fields of `Recipe` that you set yourself, such as ``a0=0.1`` or ``corrections=[]``.

    Returns
    -------
    ndarray, dask array or DataArray
        Of the kind and shape of `data`. A DataArray has the recipe in its attrs.

    See Also
    --------
    Recipe.auto, methods_text
    """
    if "mask" in changes:
        changes["mask"] = aligned_mask(changes["mask"], data)
    return unchosen(method, **changes).apply(data)


def second_derivative(
    data: Array,
    axis: AxisName = -1,
    *,
    smooth: Any = None,
    spacing: float | tuple[float, float] | None = None,
    output: Output = "peaks",
    axes: tuple[AxisName, AxisName] | None = None,
    mask: Any = None,
    min_significance: float | None = None,
) -> Array:
    """Take the second derivative ``s_xx`` of the smoothed data along one axis.

    This is the limit of `curvature_1d` for large `a0`, and has the same parameters.

    See Also
    --------
    curvature_1d, laplacian
    """
    return Recipe(
        "second_derivative",
        axis=axis,
        axes=axes,
        smooth=smooth,
        spacing=spacing,
        output=output,
        mask=aligned_mask(mask, data),
        min_significance=min_significance,
    ).apply(data)


def curvature_1d(
    data: Array,
    axis: AxisName = -1,
    *,
    a0: Number = 0.1,
    smooth: Any = None,
    spacing: float | tuple[float, float] | None = None,
    output: Output = "peaks",
    axes: tuple[AxisName, AxisName] | None = None,
    per_curve: bool = False,
    mask: Any = None,
    min_significance: float | None = None,
) -> Array:
    """Take the curvature of the smoothed data along one axis.

    The signed value is ``s_xx / (1 + s_x²/C0)^1.5``, with ``C0 = a0 · max(s_x²)``.

    Parameters
    ----------
    data : (..., N) ndarray, dask array or DataArray
        A curve, an image or a stack. NaN, ±inf and masked pixels are missing.
    axis : int or str
        The axis to differentiate along: its number, its name, or "EDC" or "MDC".
    a0 : float or "auto"
        Smaller values give sharper peaks, nearer to the true maximum, and more noise.
    smooth : None, float, Boxcar, SavitzkyGolay, a pair of these, "auto", "adaptive" or Adaptive
        A number is a Gaussian σ in pixels. One entry smooths both axes of the plane; a pair is in
        array order. "auto" chooses one σ for the whole image, and "adaptive" one for each place.
    spacing : float or (float, float), optional
        The step along `axis`, or along both axes of the plane. By default it comes from the
        coordinates of a DataArray, and is 1 otherwise.
    output : {"peaks", "valleys", "signed"}
        "peaks" reverses the sign and sets negative values to 0; "valleys" keeps the positive part.
    axes : pair of int or str, optional
        The plane that is smoothed and over which the maximum is taken. By default, `axis` and the
        last of the other axes. Each plane of a stack stands alone.
    per_curve : bool
        Take the maximum over each curve, so that weak curves become as sharp as strong ones.
    mask : array of bool, optional
        True where a pixel is to be treated as missing. It is broadcast against `data`.
    min_significance : float, optional
        Set to 0 whatever stands out of the noise by fewer standard errors than this.

    Returns
    -------
    ndarray, dask array or DataArray
        Of the kind and shape of `data`; float64 for float64, and float32 otherwise. Missing pixels
        are NaN.

    See Also
    --------
    second_derivative, curvature_2d

    References
    ----------
    .. [1] P. Zhang et al., Rev. Sci. Instrum. 82, 043712 (2011). :DOI:`10.1063/1.3585113`
    """
    return Recipe(
        "curvature_1d",
        a0=a0,
        per_curve=per_curve,
        axis=axis,
        axes=axes,
        smooth=smooth,
        spacing=spacing,
        output=output,
        mask=aligned_mask(mask, data),
        min_significance=min_significance,
    ).apply(data)


def laplacian(
    data: Array,
    axes: tuple[AxisName, AxisName] = (-2, -1),
    *,
    weight: Number = 1.0,
    smooth: Any = None,
    spacing: float | tuple[float, float] | None = None,
    output: Output = "peaks",
    equivalent: bool | None = None,
    mask: Any = None,
    min_significance: float | None = None,
) -> Array:
    """Take the Laplacian ``s_yy + weight · s_xx`` of each smoothed plane.

    This is the limit of `curvature_2d` for large `a0`, and has the same parameters.

    See Also
    --------
    curvature_2d, second_derivative
    """
    return Recipe(
        "laplacian",
        axes=axes,
        weight=weight,
        smooth=smooth,
        spacing=spacing,
        output=output,
        equivalent=equivalent,
        mask=aligned_mask(mask, data),
        min_significance=min_significance,
    ).apply(data)


def curvature_2d(
    data: Array,
    axes: tuple[AxisName, AxisName] = (-2, -1),
    *,
    a0: Number = 0.01,
    weight: Number = 1.0,
    smooth: Any = None,
    spacing: float | tuple[float, float] | None = None,
    output: Output = "peaks",
    equivalent: bool | None = None,
    mask: Any = None,
    min_significance: float | None = None,
) -> Array:
    """Take the mean curvature of each smoothed plane.

    With w for `weight`, the signed value is::

        [(1 + p²)·s_yy − 2·p·q·√w·s_xy + (1 + q²)·w·s_xx] / (1 + p² + q²)^1.5

    where ``p = √w·s_x/√C0``, ``q = s_y/√C0`` and ``C0 = a0 · max(w·s_x², s_y²)``.

    Parameters
    ----------
    data : (..., M, N) ndarray, dask array or DataArray
        An image or a stack, whose planes each stand alone. NaN, ±inf and masked pixels are missing.
    axes : pair of int or str
        The axes y and x, by number or name.
    a0 : float or "auto"
        Smaller values give sharper ridges, nearer to their true place, and more noise.
    weight : float or "auto"
        Above 1 favours curvature along x (steep bands), below 1 along y (flat bands).
    smooth : None, float, Boxcar, SavitzkyGolay, a pair of these, "auto", "adaptive" or Adaptive
        A number is a Gaussian σ in pixels. A pair is in array order. "auto" chooses one σ for the
        whole image, and "adaptive" one for each place.
    spacing : float or (dy, dx), optional
        The size of a pixel, which declares the axes equivalent. By default it comes from the
        coordinates of a DataArray.
    output : {"peaks", "valleys", "signed"}
        "peaks" reverses the sign and sets negative values to 0; "valleys" keeps the positive part.
    equivalent : bool, optional
        Whether derivatives are per physical unit (True) or per pixel (False). By default they are
        physical where the two axes have units of one kind.
    mask : array of bool, optional
        True where a pixel is to be treated as missing. It is broadcast against `data`.
    min_significance : float, optional
        Set to 0 whatever stands out of the noise by fewer standard errors than this.

    Returns
    -------
    ndarray, dask array or DataArray
        Of the kind and shape of `data`; float64 for float64, and float32 otherwise. Missing pixels
        are NaN.

    See Also
    --------
    laplacian, curvature_1d, Recipe

    References
    ----------
    .. [1] P. Zhang et al., Rev. Sci. Instrum. 82, 043712 (2011). :DOI:`10.1063/1.3585113`
    """
    return Recipe(
        "curvature_2d",
        a0=a0,
        axes=axes,
        weight=weight,
        smooth=smooth,
        spacing=spacing,
        output=output,
        equivalent=equivalent,
        mask=aligned_mask(mask, data),
        min_significance=min_significance,
    ).apply(data)


def oriented_curvature(
    data: Array,
    axes: tuple[AxisName, AxisName] = (-2, -1),
    *,
    a0: float = ORIENTED_A0,
    smooth: Any = "adaptive",
    output: Output = "peaks",
    mask: Any = None,
    min_significance: float | None = 4.0,
) -> Array:
    """Take the 1D curvature across each line, whichever way it runs, against the ground beside it.

    The slope of that ground drops out, so a weak band shows on the flank of a strong one. Within a
    crossing, the weaker band is measured along its own direction. This is not one of the paper's
    formulas. It needs the noise, so it smooths and gates by default, and its result has no unit.

    Parameters
    ----------
    data, axes, smooth, output, mask
        As for `curvature_2d`.
    a0 : float
        Relative to the squared slope of each line's own flanks. Smaller values draw thinner lines.
    min_significance : float or None
        Set to 0 whatever stands out of the noise by fewer standard errors than this. A line that
        passes well somewhere is followed for up to 1.3 standard errors less.

    See Also
    --------
    curvature_2d, enhance
    """
    return Recipe(
        ORIENTED,
        axes=axes,
        a0=a0,
        smooth=smooth,
        output=output,
        mask=aligned_mask(mask, data),
        min_significance=min_significance,
    ).apply(data)


def minimum_gradient(
    data: Array,
    axes: tuple[AxisName, AxisName] = (-2, -1),
    *,
    smooth: Any = None,
    from_lowest: bool = False,
    mask: Any = None,
) -> Array:
    """Divide each smoothed plane by its gradient, taken over the eight neighbours per pixel.

    The value is ``s / √Σ((neighbour − s)/distance)²``, and 0 where the plane is flat. Unlike the
    other methods it depends on the zero of the data.

    Parameters
    ----------
    data, axes, smooth, mask
        As for `curvature_2d`.
    from_lowest : bool
        Measure `s` from the lowest point of the plane. Use it for heights, whose zero is arbitrary.

    References
    ----------
    .. [1] Y. He, Y. Wang and Z.-X. Shen, Rev. Sci. Instrum. 88, 073903 (2017).
    """
    mask = aligned_mask(mask, data)
    recipe = Recipe(
        "minimum_gradient", axes=axes, smooth=smooth, from_lowest=from_lowest, mask=mask
    )
    return recipe.apply(data)
