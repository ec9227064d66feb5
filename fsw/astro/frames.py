"""The target's RIC frame: radial out, in-track, cross-track along the orbit normal.

Relative velocity is measured in a frame that turns at h / r^2 about the normal. The slow roll of the
orbit plane under J2 is left out of that definition, so a conversion needs no force model.
"""

from fsw.astro.matrices import set_column, unit_motion
from fsw.astro.vectors import Mat3, Motion, Vec3, cross, dot, norm, transpose, unit
from fsw.kernels.kernel import Matrix, kernel


@kernel
def dcm_ric_from_gcrf(target: Motion) -> Mat3:
    radial = unit(target.position)
    normal = unit(cross(target.position, target.velocity))
    return Mat3(radial, cross(normal, radial), normal)


@kernel
def rate_ric(target: Motion) -> Vec3:
    """Angular velocity [rad/s, RIC] of the RIC frame."""
    momentum = norm(cross(target.position, target.velocity))
    return Vec3(0.0, 0.0, momentum / dot(target.position, target.position))


@kernel
def offset_to_ric(target: Motion, offset: Motion) -> Motion:
    """From chaser minus target, in GCRF. It is linear in `offset`."""
    dcm = dcm_ric_from_gcrf(target)
    position = dcm @ offset.position
    return Motion(position, dcm @ offset.velocity - cross(rate_ric(target), position))


@kernel
def gcrf_to_ric(target: Motion, chaser: Motion) -> Motion:
    return offset_to_ric(target, chaser - target)


@kernel
def offset_to_gcrf(target: Motion, relative: Motion) -> Motion:
    """Chaser minus target, in GCRF. It is linear in `relative`."""
    dcm = transpose(dcm_ric_from_gcrf(target))
    return Motion(dcm @ relative.position, dcm @ (relative.velocity + cross(rate_ric(target), relative.position)))


@kernel
def ric_to_gcrf(target: Motion, relative: Motion) -> Motion:
    return target + offset_to_gcrf(target, relative)


@kernel
def frame_turn(target: Motion, change: Motion) -> Vec3:
    """The rotation vector [rad, RIC] by which a small change of the target's state turns its frame."""
    dcm, radius = dcm_ric_from_gcrf(target), norm(target.position)
    shift, velocity = dcm @ change.position, dcm @ target.velocity
    roll = (dot(dcm.z, change.velocity) - shift.z * velocity.x / radius) / velocity.y
    return Vec3(roll, -shift.z / radius, shift.y / radius)


@kernel
def relative_partials(target: Motion, relative: Motion, out: Matrix) -> None:
    """6 x 12: of the relative state, by the chaser's and then the target's GCRF state.

    Sievers, Zanetti and Woffinden, eq. 58, with the frame's rate in the relative velocity.
    """
    dcm, rate, radius = dcm_ric_from_gcrf(target), rate_ric(target), norm(target.position)
    velocity, inertial_velocity = dcm @ target.velocity, relative.velocity + cross(rate, relative.position)
    for column in range(6):
        change = unit_motion(column)
        shift, push = dcm @ change.position, dcm @ change.velocity
        set_column(out, column, Motion(shift, push - cross(rate, shift)))

        angle = frame_turn(target, change)
        quickening = Vec3(0.0, 0.0, (push.y - (shift.x * velocity.y + shift.y * velocity.x) / radius) / radius)
        moved = -shift - cross(angle, relative.position)
        turned = cross(angle, inertial_velocity) + cross(quickening, relative.position) + cross(rate, moved)
        set_column(out, 6 + column, Motion(moved, -push - turned))
