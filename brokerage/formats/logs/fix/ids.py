"""What a message calls its order, its execution and its position."""

from brokerage.formats.logs.fix.messages import Message
from brokerage.formats.logs.fix.timing import Timing

_NO_ID = ("NONE", "0", "N/A")


def order_id(message: Message) -> str:
    return "" if (written := message["37"]).upper() in _NO_ID else written


def exec_id(message: Message) -> str:
    return "" if (written := message["17"]).upper() in _NO_ID else written


def stamp(message: Message, timing: Timing) -> str:
    """A time that a message and its resend have in common, for where the ids are not enough."""
    return message["60"] or timing.first_sent.time.isoformat()


def position_id(message: Message) -> str:
    """PosMaintRptID as cTrader uses it, or FXCM's own tag."""
    return message["721"] or message["9041"]


def is_for_a_held_position(message: Message) -> bool:
    """A request can name only a position that exists. A report says so by PositionEffect, or by FXCM's own tag."""
    return message["35"] == "D" or message["77"] == "C" or message["9050"] == "CM"
