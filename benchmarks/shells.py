"""How a solute's curve depends on the shell, for any run of one solute in solvent.

python benchmarks/shells.py md.tpr md.xtc --solute SELECTION
"""

import warnings
from argparse import ArgumentParser

import numpy as np

import csa

SHELLS = ((3, 5), (6, 10), (10, 14), (14, 18))


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--solute", required=True)
    args = parser.parse_args()
    run, q = csa.load(*args.files), np.arange(61) / 200
    print(run)
    for shell in SHELLS:
        result = csa.solute(run, args.solute, q, shell=shell)
        for name, probe in {"X-rays": "xray", "D2O": csa.Neutron(exchangeable="D")}.items():
            seen = result.with_probe(probe)
            values = ", ".join(
                f"I({q[at]:g}) = {seen.intensity[at]:.4g} +- {seen.error[at]:.2g}" for at in (0, 20, 40)
            )
            print(f"{shell!s:<9}{name:<7}{values}", *(f"[{text[:45]}...]" for text in seen.doubts))


if __name__ == "__main__":
    warnings.simplefilter("ignore", csa.ScatteringWarning)
    main()
