"""How a flight ended, and the exit code that says so."""

from typing import NamedTuple

from telemetry_defs.codec import Message, encode
from telemetry_defs.dictionary import code, label

EXIT_DONE, EXIT_NO, EXIT_BAD_INPUT, EXIT_FAILED = range(4)


class Ending(NamedTuple):
    outcome: str
    detail: str
    cycles: int = 0
    missed_deadlines: int = 0
    flying_time_s: float = 0.0

    @classmethod
    def decoded(cls, values: Message) -> "Ending":
        return cls(label("outcome", values["outcome"]), *(values[key] for key in cls._fields[1:]))

    def encoded(self, source: str) -> bytes:
        return encode("end", source=source, **self._asdict() | {"outcome": code("outcome", self.outcome)})

    @property
    def exit_code(self) -> int:
        return {"completed": EXIT_DONE, "failed": EXIT_FAILED}.get(self.outcome, EXIT_NO)
