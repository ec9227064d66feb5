"""The compiled loop of a campaign, for a caller whose runs share no coasts."""

from fsw.kernels.kernel import kernel
from fsw.kernels.memory import rows_reader
from fsw.late import Packets, Pasts
from fsw.navigation.state import Coast
from fsw.parameters import FlightParameters
from fsw.sequencer.steps import Table
from ground.flights.flyer import Run, fly_on
from ground.flights.tally import BurnTallies, MomentTallies
from ground.lincov.findings import Moments
from ground.lincov.timeline import Slots
from ground.safety.zones import Zones
from sim.faults import Outages
from sim.link import Slots as LinkSlots
from sim.parameters import TruthParameters

_coasts_at = rows_reader(Coast)


@kernel
def fly_cycles(
    run: Run,
    parameters: FlightParameters,
    world: TruthParameters,
    table: Table,
    faults: Outages,
    zones: Zones,
    slots: Slots,
    nominal_ends: Moments,
    nominal_moments: Moments,
    ends: MomentTallies,
    moments: MomentTallies,
    burns: BurnTallies,
    link_slots: LinkSlots,
    pasts: Pasts,
    delivered: Packets,
) -> bool:
    """Fly on for a while. True once the flight is over."""
    return fly_on(
        run,
        parameters,
        world,
        table,
        faults,
        zones,
        slots,
        nominal_ends,
        nominal_moments,
        ends,
        moments,
        burns,
        link_slots,
        pasts,
        delivered,
        _coasts_at(run, 0, 0),
    )
