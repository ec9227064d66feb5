"""The cost of a 20 x 20 gravity field, beside brahe's. Each integrates nothing, and evaluates the same positions."""

import time

import brahe
import numpy as np

from fsw.astro.vectors import store, vec
from fsw.kernels.kernel import Matrix, Vector, kernel
from ground.scenario.forces import egm2008
from sim.dynamics.harmonics import field_gravity, harmonics_table

DEGREE, POSITIONS, ROUNDS = 20, 20_000, 7


@kernel
def evaluate(table: Vector, degree: int, positions: Matrix, out: Matrix) -> None:
    for row in range(len(positions)):
        store(out[row], field_gravity(table, degree, vec(positions[row])))


def microseconds(call):
    began = time.perf_counter()
    call()
    return (time.perf_counter() - began) / POSITIONS * 1e6


def main():
    model = brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120)
    field = egm2008(DEGREE)
    table = harmonics_table(field.mu, field.radius, field.cosines, field.sines)
    positions = np.random.default_rng(0).normal(size=(POSITIONS, 3))
    positions *= 6.8e6 / np.linalg.norm(positions, axis=1, keepdims=True)
    rows, ours = list(positions), np.zeros_like(positions)

    def theirs(degree):
        return [model.compute_spherical_harmonics(row, degree, degree) for row in rows]

    calls = lambda: evaluate(table, DEGREE, positions, ours), lambda: theirs(DEGREE), lambda: theirs(0)
    own, whole, call = np.min([[microseconds(each) for each in calls] for _ in range(ROUNDS)], axis=0)
    print(f"proxops {own:.2f} us; brahe {whole - call:.2f} us, after taking off {call:.2f} for its call at degree 0")
    print(f"ratio {own / (whole - call):.2f}; largest difference {np.abs(ours - theirs(DEGREE)).max():.1e} m/s^2")


if __name__ == "__main__":
    main()
