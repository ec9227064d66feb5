"""The true errors of drag and of the target's burns, in the augmented covariance."""

from fsw.astro.listed_burns import error_density
from fsw.kernels.kernel import Vector, kernel
from fsw.kernels.scratch import scratch_vector
from fsw.navigation.pushes import AIR_SOURCES, DENSITY, OF_CHASER, OF_TARGET
from fsw.navigation.state import Estimate
from ground.lincov.engine import DISPERSION, ERROR, MAX_SIZE, Augmented, add_by_truth, add_shared_walk
from ground.lincov.error_model import ErrorModel
from ground.safety.drift import drag_sigma
from sim.parameters import TruthParameters


@kernel
def add_drag_partials(augmented: Augmented, model: ErrorModel, estimate: Estimate) -> None:
    """Of the true motion. They are the filter's own."""
    for source in AIR_SOURCES:
        first, truth = estimate.blocks.first[source], model.truth[source]
        for i in range(6 if first else 0):
            augmented.mapping[DISPERSION + i, truth] = estimate.transition[i, first]
            if augmented.target:
                augmented.mapping[augmented.target + i, truth] = estimate.transition[estimate.blocks.target + i, first]


@kernel
def add_burn_noise(augmented: Augmented, world: TruthParameters, time: float, duration: float) -> None:
    """In the cycle that ends at that time. Under the relative filter, the target's error is the relative state's."""
    density = error_density(world.target_burns, time - duration, duration)
    add_shared_walk(augmented, augmented.target, augmented.target_error or ERROR, density, duration)


@kernel
def link_to_drag(augmented: Augmented, model: ErrorModel, world: TruthParameters, out: Vector) -> None:
    """The covariance of the relative state with the error of the differential drag, over that error's sigma."""
    sigma, chaser, target = drag_sigma(world), world.chaser.ballistic, world.target.ballistic
    for axis in range(6 if sigma else 0):
        row, out[axis] = scratch_vector(MAX_SIZE), 0.0
        add_by_truth(augmented, row, axis, 1.0 / sigma)
        for source, weight in ((DENSITY, chaser - target), (OF_CHASER, chaser), (OF_TARGET, -target)):
            for j in range(augmented.state_count if model.truth[source] else 0):
                out[axis] += row[j] * augmented.covariance[j, model.truth[source]] * weight
