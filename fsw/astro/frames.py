"""The target's RIC frame: radial out, in-track, cross-track along the orbit normal.

Relative velocity is measured in a frame that turns at h / r^2 about the normal. The slow roll of the
orbit plane under J2 is left out of that definition, so a conversion needs no force model.
"""

from fsw.astro.kernel import kernel
from fsw.astro.vectors import Mat3, Motion, Vec3, cross, dot, norm, transpose, unit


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
def gcrf_to_ric(target: Motion, chaser: Motion) -> Motion:
    dcm = dcm_ric_from_gcrf(target)
    position = dcm @ (chaser.position - target.position)
    return Motion(position, dcm @ (chaser.velocity - target.velocity) - cross(rate_ric(target), position))


@kernel
def ric_to_gcrf(target: Motion, relative: Motion) -> Motion:
    dcm = transpose(dcm_ric_from_gcrf(target))
    velocity = relative.velocity + cross(rate_ric(target), relative.position)
    return Motion(target.position + dcm @ relative.position, target.velocity + dcm @ velocity)
