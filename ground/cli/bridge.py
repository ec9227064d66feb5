"""The command `bridge`."""

import contextlib
from typing import TYPE_CHECKING, Annotated

import typer

from ground.cli.options import (
    DEFAULT_FLIGHT,
    PATIENCE_S,
    FlightOption,
    HostOption,
    JsonOption,
    KeysOption,
    PatienceOption,
    PortOption,
    TimeoutOption,
    joined,
    positive,
)

if TYPE_CHECKING:
    from ground.bridge.counts import Counts
    from ground.bridge.links import Link

_BAUD = 115200
_ADDRESS = "[IP:]PORT"


def _warn(text: str) -> None:
    from ground.cli.printing.terminal import warn

    warn([text])


def _open_link(
    udp: str | None, send_to: str | None, tcp: str | None, serial: str | None, baud: int | None, counts: "Counts"
) -> tuple["Link", str]:
    """The link, and who can use it."""
    from ground.bridge.network import Address, TcpLink, UdpLink
    from ground.bridge.serial_line import SerialLink
    from ground.errors import InputError

    if [udp, tcp, serial].count(None) != 2:
        raise InputError("give one link: --udp PORT, --tcp PORT or --serial DEVICE")
    if (send_to is not None and udp is None) or (baud and serial is None):
        raise InputError("--send-to is for --udp, and --baud is for --serial")
    if serial is not None:
        return SerialLink(serial, baud or _BAUD, counts, _warn), "whatever is on the line"
    address = Address.parse(udp or tcp or "", "--udp" if tcp is None else "--tcp")
    destination = None if send_to is None else Address.parse(send_to, "--send-to", lowest_port=1)
    link = UdpLink(address, destination, counts) if tcp is None else TcpLink(address, counts)
    return link, "any program on this computer" if address.is_loopback else "anyone who can reach that address"


def bridge(
    udp: Annotated[str | None, typer.Option(metavar=_ADDRESS, help="Listen on UDP. Default IP: loopback.")] = None,
    send_to: Annotated[
        str | None, typer.Option(metavar=_ADDRESS, help="With --udp: where packets go. Default: the latest sender.")
    ] = None,
    tcp: Annotated[str | None, typer.Option(metavar=_ADDRESS, help="Listen on TCP. Default IP: loopback.")] = None,
    serial: Annotated[str | None, typer.Option(metavar="DEVICE", help="Use this serial port.")] = None,
    baud: Annotated[int | None, typer.Option(min=50, max=10**8, help=f"The serial speed. Default: {_BAUD}.")] = None,
    commands: Annotated[bool, typer.Option("--commands", help="Take commands from the link.")] = False,
    every: Annotated[
        float | None, typer.Option(callback=positive, help="Seconds of flight between the cycles sent. Default: all.")
    ] = None,
    timeout: TimeoutOption = 10.0,
    device: Annotated[
        bool, typer.Option("--device", help="The link leads to a device, which takes the simulator's place.")
    ] = False,
    patience: PatienceOption = PATIENCE_S,
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    host: HostOption = None,
    keys: KeysOption = None,
    list_packets: Annotated[bool, typer.Option("--list", help="Only list the packets' APIDs and fields.")] = False,
    as_json: JsonOption = False,
) -> int:
    """Carry a live flight as CCSDS space packets, over UDP, TCP or a serial line.

    For a mission control system, telemetry goes out and, with --commands, commands come in. With --device, sensors
    come in and actuators go out. These links have no authentication and no encryption.
    """
    from ground.bridge.catalogue import listing
    from ground.bridge.counts import Counts
    from ground.bridge.device import serve_device
    from ground.bridge.mission_control import serve_mission_control
    from ground.cli.printing.terminal import aside, out, print_ending, print_json
    from ground.errors import InputError
    from telemetry_defs.lifetime import stop_request

    if list_packets:
        print("\n".join(listing()))
        return 0
    if device and (commands or every):
        raise InputError("--commands and --every are for a mission control system: start a second bridge for that")
    addresses, counts = joined(flight, port, host, None, keys), Counts(_warn)
    link, who = _open_link(udp, send_to, tcp, serial, baud, counts)
    with contextlib.closing(link):
        stop, ending = stop_request(), None
        power = "feed the flight its sensors" if device else "command the flight" if commands else "watch the flight"
        _warn(f"this link has no authentication and no encryption: {who} can {power}")
        aside.print(f"The bridge is on {link.title}")
        if device:
            ending = serve_device(link, counts, addresses, stop, patience, _warn)
        else:
            serve_mission_control(link, counts, addresses, stop, every or 0.0, timeout if commands else None)
    if as_json:
        print_json(counts.totals | ({"outcome": ending.outcome, "detail": ending.detail} if ending else {}))
    else:
        out.print("Packets: " + ", ".join(f"{count} {name}" for name, count in counts.totals.items()))
    return print_ending(ending) if ending else 0
