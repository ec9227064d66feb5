"""The command `record`."""

import contextlib

from ground.cli.options import (
    DEFAULT_FLIGHT,
    PATIENCE_S,
    FlightOption,
    HostOption,
    KeysOption,
    LogOption,
    PatienceOption,
    PortOption,
    SimHostOption,
    joined,
)


def record(
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    log: LogOption = None,
    host: HostOption = None,
    sim_host: SimHostOption = None,
    keys: KeysOption = None,
    patience: PatienceOption = PATIENCE_S,
) -> int:
    """Record a flight to a log, and print its events."""
    from ground.cli.printing.flight import flight_summary, new_log_path, print_flight
    from ground.cli.printing.terminal import aside, event_printer
    from ground.operations.recorder import Recorder
    from telemetry_defs.lifetime import stop_request

    addresses, stop = joined(flight, port, host, sim_host, keys), stop_request()
    with contextlib.closing(Recorder(addresses, log or new_log_path(flight), event_printer(), patience)) as recorder:
        aside.print("The recorder is waiting for the flight.")
        while not stop.is_set() and recorder.poll():
            pass
    summary = flight_summary(recorder.flight)
    print_flight(summary)
    return recorder.flight.ending.exit_code or int(bool(summary["failures"]))
