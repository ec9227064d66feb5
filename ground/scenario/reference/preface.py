"""The rules of a scenario file that belong to no one table."""

OPENING = """\
# Scenario reference

<!-- Written by `python -m ground.scenario.reference`. To change it, edit the docstrings in ground/scenario. -->

A scenario is a TOML file that describes two vehicles, their world, the requirements and the plan. Only `[target]` and
`[chaser]` are required. `proxops examples NAME` prints a complete scenario, and `proxops check FILE` checks yours.

```toml
[target]
mean_motion_rad_s = 0.00113

[chaser]
position_m = [0, -500, 0]   # 500 m behind the target

[[step]]
do = "waypoint"
position_m = [0, -100, 0]
duration_s = 1500
```

## Conventions

- **Units.** A key's name ends in its unit. Numbers must be finite, and at most 1e12 in size.
- **Frames.** A relative state is the chaser's minus the target's, in the target's rotating RIC frame: radial (outward),
  in-track, and cross-track (along the orbit's normal). See [Frames](theory.md#frames).
- **Errors.** An error, a noise or a bias applies to each axis. It is one standard deviation, unless `sigma_level`
  says otherwise.
- **Words.** A word such as `"linear"` may be in any letter case. An unknown key is an error.
- **Paths** are relative to the scenario's file. [Files](files.md) gives the encodings and the limits on size.
- **Changes from the command line.** `--set KEY=VALUE` changes a key without editing the file, as in
  `--set fsw.model=th`. Rows and the numbers of a vector count from 1, as in `--set step.2.position_m.1=50`.
"""

THREE_BODY = """\
## Three-body scenarios

A target that is given as `nrho` or `earth_moon` makes a three-body scenario, unless the central body is the Moon.
[Other worlds](worlds.md) shows how to fly one. Such a scenario has these defaults instead of the ones above.

| key | default |
|---|---|
| `environment.dynamics` | `"three_body"`. It may also be `"ephemeris"` |
| `environment.gravity_gradient` | `false` |
| `fsw.filter` | `"inertial"`, which is the only one allowed |
| `fsw.cycle_s` | 60 |
| `fsw.attitude_frequency_rad_s` | A quarter of `rate_hz`, and at most 1/30 |
| `fsw.max_range_m`, `fsw.max_speed_m_s` | 1e9, 20000 |
| `chaser.pointing` | `"inertial"` |
| `[sensors.gyro]` | A perfect gyro, and then `chaser.attitude_error_rad` is 0 |
| `[protection.responses]` | `"report"`, except that `delta_v_budget` is `"retreat"` |

Its steps are `burn`, `transfer`, `correction`, `coast` and `match_velocity`, and none of them takes `until`.
Only a three-body scenario takes `chaser.earth_moon`, `[main_engine]`, `[sensors.opnav]` and
`protection.max_correction_m_s`. It refuses the following.

- Orbit files, `chaser.relative_elements`, the target's burns, and errors of drag.
- Harmonics, drag, `sun_and_moon`, `solar_pressure` and `sun_direction`.
- Nozzles and `thrusters.max_thrust_n`.
- Ports, `[sensors.pose]`, a target that holds its attitude, and an inertia matrix or errors of the target's rotation.
- `[requirements.lighting]`, `protection.refuge`, and any `[goal]` that is not a tuning by `[goal.free]`.
"""

OFFSETS = """\
### Offsets

The offset of a `sensor_bias` or a `sensor_outliers` fault has these keys. Give at least one; the others are zero.
`turn_rad` is a rotation vector in body axes, or for `pose` in the port's axes. The offsets of `position` and of the
GPS receivers are in RIC. A plug-in's sensor takes the names of its own fields.
"""
