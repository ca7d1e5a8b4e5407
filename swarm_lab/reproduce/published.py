"""The figures of the paper's tables `tab:spill_areas` and `tab:scenario`, for Spills 1 to 4."""

CITATION = "Luo, Kim and Min, IEEE TSMC 2020, doi 10.1109/TSMC.2020.3003824"

AREAS = (0.4301, 0.4046, 0.4200, 0.0314)
PERIMETERS = (2.3247, 2.3926, 2.8415, 0.6283)

CASES: dict[str, dict[str, tuple[float, ...]]] = {
    "case1": {
        "residual_area": (7.85e-5, 7.97e-5, 7.19e-4, 7.85e-5),
        "completeness": (99.96, 99.98, 99.83, 99.75),
        "robots": (13, 12, 14, 1),
        "k_stop": (750, 842, 841, 410),
        "distance": (2319.1, 2838.5, 2712.8, 23.6),
    },
    "case2": {
        "residual_area": (2.85e-4, 7.94e-5, 7.85e-5, 7.85e-5),
        "completeness": (99.93, 99.98, 99.98, 99.75),
        "robots": (13, 12, 14, 1),
        "points": (5, 7, 5, 1),
        "k_stop": (924, 1093, 1115, 390),
        "distance": (2420.0, 2283.2, 2494.9, 24.7),
    },
}
RENDEZVOUS_ENDS = 298  # the iteration, in Case 2

COUNTS = (30, 40, 50, 60)  # N
REACHES = (0.045, 0.09, 0.135, 0.18)  # d
