"""From Song and Kim, "Optimizing Input Data Collection for Ranking and Selection"."""

TABLE_1: dict[str, dict[str, tuple[int, int, int, float]]] = {
    scenario: dict(zip(("bico", "osar", "osar+"), cells, strict=True))
    for scenario, cells in {
        "baseline": [(1246, 1110, 1640, 0.967), (982, 1330, 1700, 0.972), (1099, 967, 1950, 0.981)],
        "scenario-1": [
            (1353, 1208, 1440, 0.983),
            (1089, 1313, 1610, 0.976),
            (1257, 971, 1780, 0.987),
        ],
        "scenario-2": [
            (1416, 1278, 1310, 0.983),
            (1442, 1139, 1430, 0.991),
            (1530, 983, 1500, 0.998),
        ],
        "scenario-3": [(893, 736, 1640, 0.935), (750, 810, 1640, 0.959), (867, 616, 1910, 0.974)],
        "scenario-4": [(1394, 1382, 1220, 1.0), (1275, 1135, 1600, 1.0), (1087, 903, 2020, 1.0)],
        "scenario-5": [
            (1244, 1103, 1650, 0.969),
            (896, 1162, 1950, 0.966),
            (981, 847, 2180, 0.972),
        ],
    }.items()
}
"""(m₁, m₂, n, PCS) at T = 4,000."""

TABLE_2: dict[str, dict[str, float]] = {
    "synthetic/baseline": {"osar": 0.43, "osar-gcei": 0.37, "osar+": 1.01, "bico": 24.48},
    "synthetic-continuous/baseline": {
        "osar++": 1.28,
        "osar+ps": 5.38,
        "osar+fd": 1.48,
        "bico": 50.72,
    },
}
"""Seconds per run, in MATLAB on an Apple M1 Pro."""
