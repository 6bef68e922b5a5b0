"""The compiled loops behind `csa`. They know no chemistry, files or units, and are not a public API."""

try:
    from ._core import (
        FLOAT32_TOLERANCE,
        HAS_OPENMP,
        LEVELS,
        MAX_PHASE,
        MIN_TOLERANCE,
        WINDOWS,
        Mesh,
        largest_cutoff,
        layer_sums,
        nearest_distances,
        pair_sums,
        reduce_cell,
        shell_sums,
        sinc_sums,
        usable_threads,
        wave_numbers,
        window_at,
    )
except ModuleNotFoundError as error:
    if error.name != f"{__name__}._core":
        raise
    raise ImportError(
        f"csa's compiled core is not built in {__path__[0]}. In a source checkout, run "
        "`pip install -e .` to build it in place; if csa is already installed, start Python elsewhere."
    ) from None

__all__ = [
    "FLOAT32_TOLERANCE",
    "HAS_OPENMP",
    "LEVELS",
    "MAX_PHASE",
    "MIN_TOLERANCE",
    "WINDOWS",
    "Mesh",
    "largest_cutoff",
    "layer_sums",
    "nearest_distances",
    "pair_sums",
    "reduce_cell",
    "shell_sums",
    "sinc_sums",
    "usable_threads",
    "wave_numbers",
    "window_at",
]
