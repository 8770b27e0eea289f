"""When the thing that a message tells of happened, which for a resend is not when it was sent."""

from typing import NamedTuple

from brokerage.formats.clock import Clock, Moment
from brokerage.formats.logs.fix.messages import Message
from brokerage.market.errors import InputError


class Timing(NamedTuple):
    first_sent: Moment
    executed: Moment
    # A resend that tells no time but its own.
    is_unknown: bool


def timing_of(message: Message, sent: Moment, clock: Clock) -> Timing:
    transacted = _moment(message["60"], clock)
    if not message.is_resend:
        return Timing(sent, _finer(transacted, sent), is_unknown=False)
    # A sender that has lost OrigSendingTime repeats SendingTime in its place.
    earlier = [each for each in (_moment(message["122"], clock), transacted) if each and each.time < sent.time]
    first_sent = earlier[0] if earlier else sent
    return Timing(first_sent, _finer(transacted if transacted in earlier else None, first_sent), not earlier)


def _moment(text: str, clock: Clock) -> Moment | None:
    try:
        return clock.read_aside(text) if text else None
    except InputError:
        return None


def _finer(transacted: Moment | None, sent: Moment) -> Moment:
    """The time of the transaction, unless the time of sending tells the same second more finely."""
    if transacted is None or (transacted.whole_second and sent.time.replace(microsecond=0) == transacted.time):
        return sent
    return transacted
