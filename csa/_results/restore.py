"""Reading a stored result."""

from .._base.atomic import PathLike
from .result import Result


def read_result(path: PathLike) -> Result:
    """Restore a result that `Result.save` wrote as ``.npz``.

    Parameters
    ----------
    path : str or path
        The file. Nothing in it is executed.

    Returns
    -------
    Result
        With its probe, error bars and sums, so that `Result.with_probe` works as before.
    """
    from .._output.archive import read_archive

    return Result(*read_archive(path))._warned()
