"""Makes a command that is sent twice run once."""

from collections.abc import Callable

from telemetry_defs.sockets import Refusal, acknowledgement

REMEMBERED_REQUESTS = 256
_LONGEST_REQUEST_ID = 256  # characters; with the count, this bounds the memory of past answers


def answer_once(answers: dict[str, bytes], request_id: str, execute: Callable[[], str | None]) -> bytes:
    """The acknowledgement, from `answers` if it is there. `execute` may return a remark, or raise a Refusal."""
    if len(request_id) > _LONGEST_REQUEST_ID:
        too_long = Refusal("malformed", f"a request_id has at most {_LONGEST_REQUEST_ID} characters")
        return acknowledgement(request_id, too_long)
    if request_id not in answers:
        try:
            answers[request_id] = acknowledgement(request_id, None, execute() or "")
        except Refusal as refusal:
            answers[request_id] = acknowledgement(request_id, refusal)
        if len(answers) > REMEMBERED_REQUESTS:
            del answers[next(iter(answers))]
    return answers[request_id]
