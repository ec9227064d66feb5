"""The audit's scenarios from number 7000 on: other bodies, a fuller Earth, uncertain drag, and targets that burn.

Each is an ordinary scenario, or one with nozzles, that is moved into such a world.
"""

FIRST_WORLD = 7000
WORLDS = ("moon", "mars", "halo", "full field", "uncertain drag", "burning target")
BODIES = {"moon": (4.9028e12, 1738e3, (40e3, 2000e3)), "mars": (4.28284e13, 3396e3, (250e3, 6000e3))}


def orbit_in(draw, world, elements):
    """The elements, and the central body's mu if that is not the Earth. Air and a full field matter in low orbits."""
    if world in BODIES:
        mu, radius_m, heights_m = BODIES[world]
        eccentricity = draw.even(0.05, 0.4) if draw.chance(0.25) else draw.spread(1e-4, 5e-3)
        axis_m = round((radius_m + draw.spread(*heights_m)) / (1.0 - eccentricity))
        return elements | {"semi_major_axis_m": axis_m, "eccentricity": eccentricity}, mu
    if world in ("full field", "uncertain drag"):
        return elements | {
            "semi_major_axis_m": 6378e3 + draw.even(380e3, 600e3),
            "eccentricity": draw.spread(1e-4, 3e-3),
        }, None
    return elements, None


def moved_into(draw, world, values):
    environment, target = values["environment"], values["target"]
    target.setdefault("epoch", "2027-05-15T00:00:00Z")
    if world in BODIES:
        environment |= {"central_body": world, "drag": False, "sun_and_moon": draw.chance(0.6)}
    elif world == "halo":
        environment |= {"central_body": "moon", "dynamics": "ephemeris", "drag": False}
        del target["elements"]
        target["nrho"] = {"since_apolune_s": draw.even(-280e3, 280e3)}
    elif world == "full field":
        environment |= {"gravity_degree": draw.one_of((8, 12, 20)), "drag": True, "atmosphere": "nrlmsise"}
        environment["solar_flux_sfu"] = draw.even(70, 250)
    elif world == "uncertain drag":
        environment |= {"drag": True, "density_error": draw.even(0.1, 0.3), "geodetic_height": draw.chance(0.5)}
        for vehicle in (target, values["chaser"]):
            vehicle |= draw.some(0.6, ballistic_error=(0.03, 0.2))
    else:
        plan_s, size = sum(step.get("duration_s", 0) for step in values["step"]), draw.spread(0.005, 0.2)
        delta_v = [size * draw.even(-0.3, 0.3), size * draw.one_of((-1, 1)), size * draw.even(-0.3, 0.3)]
        burn = {
            "time_s": plan_s * draw.even(0.05, 0.6),
            "delta_v_m_s": delta_v,
            "duration_s": draw.one_of((0, 30, 300)),
        }
        target |= {"burn": [burn], **draw.some(0.7, burn_error=(0.003, 0.03))}
    return values | {"name": f"{values['name']}; {world}"}
