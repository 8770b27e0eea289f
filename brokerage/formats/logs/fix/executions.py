"""One order's executions: which reports are news, what they add up to, and where they do not add up."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from brokerage.formats.logs.fix.messages import Message, number

_NOTHING = Decimal(0)
_DIFFERS = "the report differs from an earlier one with its ExecID"


class Figures(NamedTuple):
    """LastQty, LastPx, the commission and CumQty, as a report states them."""

    last: Decimal | None
    price: Decimal | None
    commission: Decimal | None
    total: Decimal | None

    @classmethod
    def of(cls, message: Message) -> "Figures":
        # Only an absolute commission is a sum of money.
        commission = number(message["12"]) if message["13"] == "3" else None
        return cls(number(message["32"]), number(message["31"]), commission, number(message["14"]))


class Booking(NamedTuple):
    """What to make of a report. One that is no news has no `row_id`."""

    row_id: str = ""
    quantity: Decimal = _NOTHING
    amends: str = ""
    doubt: str = ""


@dataclass(slots=True)
class _Fill:
    # What is left of it after corrections. None after a bust.
    standing: Decimal | None


@dataclass(slots=True)
class _Report:
    row_id: str
    figures: Figures
    # OrdStatus, then OrderQty and LeavesQty.
    state: tuple[str, str]
    # None for an amendment of a fill that the file does not hold.
    fill: _Fill | None


class _Gap(NamedTuple):
    """A stretch of CumQty with no fill."""

    start: Decimal
    end: Decimal
    # None if the stretch lies before the file begins.
    shown_by: Message | None


@dataclass(slots=True)
class Executions:
    # The order's CumQty.
    total: Decimal = _NOTHING
    # The file holds a first sending that tells CumQty, so all that is filled after it must be in the file too.
    is_followed: bool = False
    # The greatest OrderQty asked for.
    size: Decimal = _NOTHING
    _named: dict[str, list[_Report]] = field(default_factory=dict)
    _ending_at: dict[Decimal, _Report] = field(default_factory=dict)
    _amended_unseen: tuple[str, ...] = ()
    _gaps: tuple[_Gap, ...] = ()
    _overfill: tuple[Message, Decimal] | None = None

    def fill(self, message: Message, order_id: str, name: str, *, is_named: bool) -> Booking:
        """`name` is the ExecID or what stands in for it. Unless `is_named`, two fills may well share it."""
        figures = Figures.of(message)
        last, total = figures.last, figures.total
        if total and not last and total <= self.total:
            return self._count_with(self._ending_at.get(total), message, name)
        start = total - last if total and last else self.total
        row_id, doubt = _row_id(order_id, name), ""
        if namesakes := self._named.get(name):
            repeated = next((each for each in namesakes if self._repeats(figures, each, message)), None)
            if repeated and (is_named or message.is_resend):
                is_struck = repeated.fill is not None and repeated.fill.standing is None
                return Booking(doubt="a busted fill is reported anew" if is_struck and not message.is_resend else "")
            if message.is_resend or (is_named and not total) or start < self.total:
                return Booking(doubt=_DIFFERS)
            # Some venues use an ExecID again, and only CumQty tells their fills apart.
            row_id += "" if is_named else f" no. {len(namesakes) + 1}"
        quantity = last or (total or _NOTHING) - start
        end = start + quantity
        is_late = start < self.total or message.is_resend
        if (is_late and self._closes_gap(start, end)) or name in self._amended_unseen:
            pass
        elif start >= self.total:
            if total:
                self.reach(start, message)
            self._set_total(end, message)
        elif (twin := self._ending_at.get(end)) and twin.figures[:2] == figures[:2]:
            # Some venues report a fill again under a new ExecID as the order's status moves on.
            status, sizes = _state(message)
            is_explained = message.is_resend or (status != twin.state[0] and sizes == twin.state[1])
            self._count_with(twin, message, name)
            return Booking(doubt="" if is_explained else "the fill has a new ExecID, but adds nothing to CumQty")
        else:
            doubt = f"the fill of {quantity:,} takes CumQty from {self.total:,} to {end:,}"
            if end > self.total:
                quantity = end - self.total
                self._set_total(end, message)
        report = self._ending_at[end] = _Report(row_id, figures, _state(message), _Fill(quantity))
        self._named.setdefault(name, []).append(report)
        return Booking(row_id, quantity, doubt=doubt)

    def amend(self, message: Message, order_id: str, name: str, *, is_bust: bool) -> Booking:
        """ExecRefID names the fill, or its last correction."""
        figures = Figures.of(message)
        if namesakes := self._named.get(name):
            return Booking(doubt="" if any(self._repeats(figures, each, message) for each in namesakes) else _DIFFERS)
        targets = self._named.get(message["19"], [])
        if len(targets) > 1:
            return Booking(doubt="its ExecRefID fits several fills")
        fill, doubt = targets[0].fill if targets else None, ""
        if fill is None:
            self._amended_unseen += (message["19"],)
            # A resend's CumQty may be long out of date.
            if figures.total is not None and not (message.is_resend and self.is_followed):
                self.reach(figures.total, message, is_explained=True)
                self._set_total(figures.total, message)
        elif fill.standing is None:
            return Booking(doubt="" if is_bust else "it corrects a fill that was busted")
        else:
            before, fill.standing = fill.standing, None if is_bust else figures.last or fill.standing
            self._set_total(self.total - before + (fill.standing or 0), message)
            stated = figures.total
            if stated is not None and stated != self.total and (self.is_followed or not message.is_resend):
                doubt = f"the amendment leaves {self.total:,} filled, but CumQty is {stated:,}"
        row_id = _row_id(order_id, name)
        self._named[name] = [_Report(row_id, figures, _state(message), fill)]
        return Booking(row_id, amends=targets[0].row_id if targets else _row_id(order_id, message["19"]), doubt=doubt)

    def reach(self, total: Decimal, message: Message, *, is_explained: bool = False) -> None:
        """Hears that so much was filled before this report."""
        if total > self.total:
            self._gaps += (_Gap(self.total, total, message if self.is_followed and not is_explained else None),)
            self.total = total
        self.is_followed |= not message.is_resend

    @property
    def open_doubts(self) -> Iterator[tuple[Message, str]]:
        """What a later resend or bust could still clear up."""
        for start, end, message in self._gaps:
            if message:
                yield message, f"CumQty goes from {start:,} to {end:,}, and the file has no fill for that"
        if self._overfill:
            yield self._overfill[0], f"the fills come to {self.total:,}, but the order is for {self._overfill[1]:,}"

    def _repeats(self, figures: Figures, report: _Report, message: Message) -> bool:
        # A report that is made anew for resending may give today's CumQty.
        is_total_same = figures.total == report.figures.total or (message.is_resend and figures.total == self.total)
        return figures[:3] == report.figures[:3] and is_total_same

    def _count_with(self, report: _Report | None, message: Message, name: str) -> Booking:
        """A correction may name either of a fill's two reports."""
        if report and name not in self._named:
            self._named[name] = [_Report(report.row_id, Figures.of(message), _state(message), report.fill)]
        return Booking()

    def _closes_gap(self, start: Decimal, end: Decimal) -> bool:
        gap = next((each for each in self._gaps if each.start <= start and end <= each.end), None)
        if gap:
            rest = (gap._replace(end=start), gap._replace(start=end))
            self._gaps = tuple(each for each in (*self._gaps, *rest) if each is not gap and each.start < each.end)
        return gap is not None

    def _set_total(self, total: Decimal, message: Message) -> None:
        self.total = total
        size = min(filter(None, (self.size, number(message["38"]))), default=None)
        if size and total > size:
            self._overfill = message, size
        elif self._overfill and total <= (size or self._overfill[1]):
            self._overfill = None


def _row_id(order_id: str, name: str) -> str:
    """An ExecID alone is not enough: each sender has its own, and some repeat them from order to order."""
    return f"exec {order_id}/{name}"


def _state(message: Message) -> tuple[str, str]:
    return message["39"], f"{message['38']} {message['151']}"
