"""parameters.c and table.c."""

from fsw.executive.memory import CERTIFICATE_BYTES, STEP_BYTES, certificate_at, steps_at
from fsw.kernels.kernel import Bytes
from fsw.library.configuration import Configuration
from ground.building.layouts import initialiser
from telemetry_defs.dictionary import TubeSegment

_OPENING = """/* {what}. `proxops build` wrote this file, and the library refuses it if it is edited. */
#include <math.h>

#include "proxops.h"

"""


def parameters_source(configuration: Configuration) -> str:
    opening = _OPENING.format(what="The flight parameters")
    return f"{opening}const proxops_configuration_t proxops_configuration = {initialiser(configuration)};\n"


def table_source(image: Bytes) -> str:
    certificate = certificate_at(image, 0)
    steps = steps_at(image, CERTIFICATE_BYTES, certificate.step_count)
    tube = image[CERTIFICATE_BYTES + len(steps) * STEP_BYTES :].view(TubeSegment.array(0).dtype)
    members, values = (
        ["    proxops_certificate_t certificate;"],
        [f"    .certificate = {initialiser(certificate, '    ')},"],
    )
    for kind, name, rows in (("step", "steps", steps), ("tube_segment", "tube", tube)):
        if len(rows):
            members.append(f"    proxops_{kind}_t {name}[{len(rows)}];")
            values += [f"    .{name} = {{", *(f"        {initialiser(row, ' ' * 8)}," for row in rows), "    },"]
    return _OPENING.format(what="The verified table") + "\n".join(
        [
            *("static const struct {", *members, "} image = {", *values, "};", ""),
            "const proxops_certificate_t *const proxops_table = &image.certificate;",
            "const int64_t proxops_table_bytes = sizeof image;\n",
        ]
    )
