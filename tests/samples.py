"""Where the simulated samples are."""

from pathlib import Path

import csa

DATA = Path(__file__).parent / "data"
DEMO = Path(csa.__file__).parent / "_demo"

PENTANAL = (DEMO / "pentanal.tpr", DEMO / "pentanal.xtc")
WATER = (DATA / "water" / "water.tpr", DATA / "water" / "water.xtc")
BRINE = (DATA / "brine" / "brine.tpr", DATA / "brine" / "brine.xtc")
LYSOZYME = (DATA / "lysozyme" / "lysozyme.tpr", DATA / "lysozyme" / "lysozyme.xtc")
ROCK_SALT = DATA / "crystals" / "NaCl.cif"
ARGON = (DATA / "argon" / "argon.data", DATA / "argon" / "argon.lammpstrj")
