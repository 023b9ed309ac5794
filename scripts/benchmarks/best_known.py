"""The best known tour lengths of the large instances that the benchmarks use."""

from pathlib import Path

from ecen_mpi.formats.instances import load
from ecen_mpi.problem.optima import optimum_of

# From the 8th DIMACS Implementation Challenge, and K. Helsgaun's tables.
_DIMACS = {
    "E10k.0": 71_865_826,
    "E31k.0": 127_282_138,
    "E100k.0": 225_784_127,
    "E316k.0": 401_301_206,
    "E1M.0": 713_187_688,
    "C10k.0": 33_001_034,
    "C31k.0": 59_545_390,
    "C100k.0": 104_617_752,
    "C316k.0": 186_870_839,
}
# From the University of Waterloo's collections of countries, chips and stars (W. Cook, A. Rohe).
_WATERLOO = {
    "ja9847": 491_924,
    "xrb14233": 45_462,
    "it16862": 557_315,
    "ido21215": 63_517,
    "sw24978": 855_597,
    "xib32892": 96_757,
    "kj37859": 28_235_453,
    "fht47608": 125_104,
    "dan59296": 165_371,
    "ch71009": 4_566_506,
}


def best_known(file: Path) -> int | None:
    """Return the shortest length that is known for an instance's file, if there is one."""
    return (_DIMACS | _WATERLOO).get(file.stem) or optimum_of(load(str(file)).problem)
