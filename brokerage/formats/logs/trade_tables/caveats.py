"""What a row may leave open, though it was read.

An event cannot say that its time is good only to the minute, or that its price is an average, and the engine would
judge it as exact. So such a row is also kept as a line not read, which sends any dispute about it to an officer.
"""

from enum import StrEnum


class Caveat(StrEnum):
    NO_SECONDS = "the time is given only to the minute"
    REPEATED_HOUR = "the time falls in the hour that the clock repeats"
    NO_OPENING = "the opening time is not given"
    NO_CLOSING = "the closing time is not given, so it was taken as still open"
    NO_TICKET = "the ticket is not given, so one was made up, and another file may hold the same trade under its own"
    IN_PARTS = "the position stands in several rows, so the volume first opened is not certain"
    AVERAGES = "a price may be the average of several deals"
    COSTS_IN_PROFIT = "the profit includes commission or swap that the table does not show"
    SUMS_DISAGREE = "the profit, commission and swap do not add up to the net profit"
    COMMISSION_PAID_OUT = "the commission is in the client's favour, so its sign may be wrong"
    MAY_BE_UNITS = "the volume may be in units rather than lots"
