"""Reading a stored result."""

from .._base.atomic import PathLike
from .._probes import Probe
from .membrane import Membrane
from .pattern import Pattern
from .result import Result

_ORIENTED: dict[str, type[Membrane | Pattern]] = {"membrane": Membrane, "pattern": Pattern}


def read_result(path: PathLike) -> Result | Membrane | Pattern:
    """Restore any result that its ``save`` wrote as ``.npz``.

    Parameters
    ----------
    path : str or path
        The file. Nothing in it is executed.

    Returns
    -------
    Result, or the result of `membrane` or `pattern`
        With its probe, error bars and sums, so that ``with_probe`` works as before.

    Examples
    --------
    >>> csa.powder("NaCl.cif").save("NaCl.npz")
    >>> neutrons = csa.read_result("NaCl.npz").with_probe("neutron")
    """
    return restored(path)._warned()


def restored(path: PathLike, probe: Probe | None = None) -> Result | Membrane | Pattern:
    """With its own probe, unless another is given. Its doubts are yet to be told."""
    from .._output import archive, npz, oriented_archive

    versions = dict.fromkeys(oriented_archive.FORMATS, oriented_archive.VERSION)
    with npz.opened(path, versions | {archive.FORMAT: archive.VERSION}) as stored:
        if stored.header["format"] in versions:
            oriented, own = oriented_archive.read_oriented(stored), stored.probe(resolves_atoms=True)
        else:
            oriented, (sums, own, hidden) = None, archive.read_curve(stored)
    return (
        _ORIENTED[oriented.SAMPLE](oriented, probe or own) if oriented else Result(sums, probe or own, hidden)
    )
