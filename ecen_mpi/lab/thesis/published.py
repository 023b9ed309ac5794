"""The results in chapter 4 of the thesis, as printed there."""

CITATION = (
    "T. A. Al-Maghrabi, *An Enhanced Convex-Elastic Net Technique for Solving E-TSP*, "
    "M.Sc. thesis, King Fahd University of Petroleum and Minerals, Dhahran, 1996"
)

# Section 2.4.1: per cent of valid tours, the best length, and the optimum. The thesis does not list
# the ten cities; those of Hopfield and Tank's own example have that optimum.
TABLE_1 = {"Hopfield-Tank": (72.0, 2.95, 2.69), "Hopfield-Tank, bred": (99.7, 2.95, 2.69)}
TEN_CITIES = (
    *((0.4000, 0.4439), (0.2439, 0.1463), (0.1707, 0.2293), (0.2293, 0.7610), (0.5171, 0.9414)),
    *((0.8732, 0.6536), (0.6878, 0.5219), (0.8488, 0.3609), (0.6683, 0.2536), (0.6195, 0.2634)),
)

# Mean length of 100 uniform instances, by their size.
TABLE_2 = {
    **{10: 2.47, 30: 4.32, 50: 5.57, 100: 8.04, 150: 9.86},
    **{200: 11.40, 250: 12.78, 300: 14.01, 325: 14.65},
}

# Their mean seconds on a 75 MHz Pentium, and their mean iterations.
TABLE_2_RUNS = {
    **{10: (0.52, 153.2), 30: (1.54, 665.2), 50: (3.21, 1239.6), 100: (9.02, 2479)},
    **{150: (17.97, 3669.7), 200: (28.49, 4766.7), 250: (43.93, 5940), 300: (60.85, 7047.9)},
    325: (70.23, 7607.1),
}

TABLE_3_SIZES = (10, 30, 50, 100)
TABLE_3: dict[str, tuple[float | None, ...]] = {
    "ECEN": (2.47, 4.32, 5.57, 8.04),
    "space-filling curve": (3.14, 5.45, 7.03, 9.56),
    "Hopfield-Tank": (2.92, 5.12, 6.64, None),
    "guilty net": (2.78, 4.81, 6.21, 8.81),
    "simulated annealing": (2.74, 4.75, 6.13, 8.40),
    "elastic net": (2.45, 4.51, 5.58, 8.23),
}

# Per cent above the optimum. The thesis calls these two GRID100 and KAR100.
TABLE_4_INSTANCES = ("grid:100", "kroA100")
TABLE_4: dict[str, tuple[float | None, float]] = {
    "ECEN": (0.8, 1.6),
    "2-opt": (3.3, 7.8),
    "CCA": (6.2, 1.1),
    "CCAO": (2.5, 0.2),
    "GENI": (0.0, 2.4),
    "GENIUS": (0.0, 0.0),
    "nearest neighbour": (None, 16.7),
    "nearest insertion": (None, 18.7),
    "2-opt, best of 25": (None, 1.11),
}

# The best known length that the thesis compares with, its own length, and its gap in per cent.
TABLE_5 = {
    "grid:100": (100, 100.8, 0.8),
    "kroA100": (21282, 21622.9, 1.6),
    "lin318": (44169, 46231.7, 4.7),
    "gr96": (55209, 57634.1, 4.4),
    "gr137": (69853, 72150.4, 3.2),
}

# Powers of N, for time and for space.
TABLE_6 = {"cen": (3, 2), "nii": (2, 1), "total": (3, 2)}


def stein_bounds(cities: int) -> tuple[float, float]:
    """Return Stein's lower and upper bounds on the mean optimal tour length in the unit square.

    They are the thesis's equation 44, which it presumes to hold for uniform random cities.
    """
    return 0.765 * cities**0.5, (0.765 + 4 / cities) * cities**0.5
