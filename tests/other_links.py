"""Links that a reader might type into a chapter, as the fields of a scenario."""


def fields(n_antennas, span, bob_deg, eve_deg, k_factor, power_db, secrecy_rate, **others):
    return {name: value for name, value in locals().items() if name != "others"} | others


LINKS = {
    "two": fields(6, 7, 10, [18, -25], 8, 20, 2),
    "unequal": fields(8, 12, -20, [-27, 5, 40], [2, 15, 0], 18, 2.5, eve_path_gain=[0.5, 1, 0.2]),
    "rayleigh": fields(4, 5, 0, [35], 0, 15, 1),
    "no-nulls": fields(3, 3, 20, [-50, -10, 35, 60], [1, 4, 9, 20], 25, 0.5),
    "full-rail": fields(7, 3, 45, [52, 10], 6, 22, 3),
    "grating-lobe": fields(5, 4, 30, [-30], 10, 15, 2),
    "long-rail": fields(4, 40, -35, [-33], 30, 20, 2),
    "twelve": fields(12, 9, 5, [-40, -8, 20, 55], 4, 12, 2.5),
    "on-bob": fields(5, 6, 25, [25, -10], 3, 20, 1, eve_path_gain=0.3),
    "watts": fields(6, 9, 15, [22, -30], [20, 5], 20, 4, angle_error_deg=[0.5, 1], min_spacing=0.6)
    | {"bob_path_gain": 4.5e-10, "eve_path_gain": [3.6e-10, 2.4e-10], "noise_power": 2e-9},
}
