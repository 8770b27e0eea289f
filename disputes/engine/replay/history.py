"""The state machine: walks the record once and builds each order's life."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from brokerage.market.events import Event, EventKind, OrderType, Reason
from disputes.engine.replay.attempts import Queue
from disputes.engine.replay.trades import TRANSITIONS, Fill, Level, Role, State, Trade

_EXITS = (Role.STOP_LOSS, Role.TAKE_PROFIT)


@dataclass(frozen=True)
class Move:
    """An event that changes the account's money or positions. `fill` says how much it opens or closes."""

    step: int
    event: Event
    position: Trade | None = None
    fill: Fill | None = None

    @property
    def is_close(self) -> bool:
        """A reopening carries the price of the opening too, but adds to the position."""
        return self.fill is not None and self.fill.open_price is not None and self.event.kind is not EventKind.REOPEN


class History:
    def __init__(self, events: Sequence[Event], *, netting: bool, request_limit_us: int) -> None:
        self.events, self.netting = events, netting
        self.trades: dict[str, Trade] = {}
        self.moves: list[Move] = []
        self._steps = {id(event): step for step, event in enumerate(events)}
        self._queue = Queue(request_limit_us)
        self._netted: dict[str, Trade] = {}
        self._just_closed: dict[int, list[Trade]] = defaultdict(list)
        self._handlers: dict[EventKind, Callable[[Trade, Event, int, Event | None], None]] = {
            EventKind.PLACE: self._place,
            EventKind.MODIFY: self._modify,
            EventKind.CANCEL: self._cancel,
            EventKind.OPEN: self._open,
            EventKind.CLOSE: self._close,
            EventKind.REOPEN: self._reopen,
            EventKind.VOID: self._void,
        }
        for step, event in enumerate(events):
            self._apply(event, step)
        self.attempts = self._queue.attempts
        self._moves_of: dict[Trade | None, list[Move]] = defaultdict(list)
        for move in self.moves:
            self._moves_of[move.position].append(move)
        for attempt in self.attempts:
            ticket = attempt.request.ticket or (attempt.answer.ticket if attempt.answer else "")
            if trade := self.trades.get(ticket):
                trade.attempts.append(attempt)

    @property
    def all_trades(self) -> list[Trade]:
        return list(dict.fromkeys(self.trades.values()))

    def step_of(self, event: Event) -> int:
        return self._steps[id(event)]

    def moves_of(self, position: Trade) -> list[Move]:
        return self._moves_of[position]

    def was_live(self, level: Level, step: int) -> bool:
        started = level.live_from is not None and self.step_of(level.live_from) <= step
        return started and (level.ended_by is None or self.step_of(level.ended_by) >= step)

    def levels_set(self, trade: Trade, step: int) -> dict[Role, Level]:
        """As they stood once that step had happened, a pending order's stop loss and take profit included."""
        return {
            level.role: level
            for level in trade.levels
            if self.step_of(level.set_by) <= step and (level.ended_by is None or self.step_of(level.ended_by) > step)
        }

    def _apply(self, event: Event, step: int) -> None:
        trade = self._trade_of(event)
        request = self._queue.hear(event, step, trade)
        if trade and (handle := self._handlers.get(event.kind)):
            handle(trade, event, step, request)
        elif event.amount and event.kind not in (EventKind.REQUEST, EventKind.REJECT):
            self.moves.append(Move(step, event, trade))
        if trade:
            if not (event.kind is EventKind.CLOSE and trade.volume):
                trade.state = TRANSITIONS.get((trade.state, event.kind), trade.state)
            if event.kind is EventKind.OPEN and trade.netted_into and not trade.volume:
                trade.state = State.CLOSED
            trade.steps.append((step, event, trade.state))
            for position in filter(None, (trade, trade.netted_into)):
                position.volumes.append((event, position.volume))

    def _trade_of(self, event: Event) -> Trade | None:
        if not event.ticket:
            return None
        if event.ticket not in self.trades:
            if event.kind in (EventKind.BALANCE, EventKind.CREDIT):
                return None
            if parent := self._parent_of_remainder(event):
                parent.tickets.append(event.ticket)
            self.trades[event.ticket] = parent or Trade(tickets=[event.ticket])
        trade = self.trades[event.ticket]
        if trade.netted_into and not trade.volume and event.kind in (EventKind.CLOSE, EventKind.MODIFY, EventKind.SWAP):
            return trade.netted_into
        if event.kind in (EventKind.PLACE, EventKind.OPEN):
            trade.symbol, trade.side = trade.symbol or event.symbol, trade.side or event.side
        return trade

    def _parent_of_remainder(self, event: Event) -> Trade | None:
        """MT4 gives what is left after a partial close a new ticket, at the old open price."""
        if event.kind is not EventKind.OPEN or event.price is None:
            return None
        if event.continues:
            return self.trades.get(event.continues)
        for trade in self._just_closed.get(event.earliest_us, ()):
            same = (trade.symbol, trade.side, trade.volume) == (event.symbol, event.side, event.volume)
            if same and trade.open_price == Fraction(event.price):
                return trade
        return None

    def _place(self, trade: Trade, event: Event, step: int, request: Event | None) -> None:
        if trade.placed or trade.opens:
            trade.contradictions.append(event)
            return
        untyped_with_level = event.order_type is None and event.price and not (request and request.order_type)
        if untyped_with_level:
            trade.contradictions.append(event)
        trade.placed = event if event.order_type or not request else replace(event, order_type=request.order_type)
        if event.price or trade.order_type in (OrderType.MARKET, OrderType.TRAILING_STOP):
            level = Level(role=Role.ENTRY, price=event.price, limit_price=event.limit_price, set_by=event)
            level.live_from = event
            trade.levels.append(level)
        self._set_exits(trade, event)

    def _modify(self, trade: Trade, event: Event, step: int, request: Event | None) -> None:
        entry = trade.current(Role.ENTRY)
        price, limit_price = (entry.price, entry.limit_price) if entry else (None, None)
        wanted = (event.price or price, event.limit_price or limit_price)
        if trade.placed and (entry or not (trade.opens or trade.cancelled)) and wanted != (price, limit_price):
            if entry:
                entry.ended_by = event
            trade.levels.append(
                Level(
                    role=Role.ENTRY,
                    price=wanted[0],
                    limit_price=wanted[1],
                    set_by=event,
                    live_from=event,
                    previous=price,
                )
            )
        if event.volume and trade.placed and entry and not trade.volume:
            trade.placed = replace(trade.placed, volume=event.volume)
        self._set_exits(trade, event)

    def _set_exits(self, trade: Trade, event: Event) -> None:
        for role, price in zip(_EXITS, (event.stop_loss, event.take_profit), strict=True):
            current = trade.current(role)
            if price is None or price == (current.price if current else 0):
                continue
            if current:
                current.ended_by = event
            if price:
                previous, live_from = current.price if current else None, event if trade.volume else None
                trade.levels.append(Level(role=role, price=price, set_by=event, previous=previous, live_from=live_from))

    def _cancel(self, trade: Trade, event: Event, step: int, request: Event | None) -> None:
        trade.cancelled = trade.cancelled or event
        self._end(trade, event, Role.ENTRY)

    def _end(self, trade: Trade, event: Event, *roles: Role) -> None:
        for role in roles:
            if level := trade.current(role):
                level.ended_by = event

    def _open(self, trade: Trade, event: Event, step: int, request: Event | None) -> None:
        volume = event.volume or (trade.placed and trade.placed.volume)
        if not volume or event.price is None or trade.side is None or event.side not in (None, trade.side):
            trade.contradictions.append(event)
            return
        if trade.opens and (event.continues or event.ticket != trade.original_ticket):
            missing, trade.volume = volume - trade.volume, volume
            if missing > 0:
                self.moves.append(
                    Move(step, event, trade, Fill(event=event, step=step, volume=missing, price=event.price))
                )
            elif event.commission:
                self.moves.append(Move(step, event, trade))
            self._set_exits(trade, event)
            return

        fill = Fill(event=event, step=step, volume=volume, price=event.price, request=request)
        trade.opens.append(fill)
        if trade.placed and trade.filled_before(step + 1) >= (trade.placed.volume or 0):
            self._end(trade, event, Role.ENTRY)
        position, fill = self._net(trade, fill)
        if fill.volume:
            total = position.volume + fill.volume
            cost = position.open_price * Fraction(position.volume) + Fraction(fill.price * fill.volume)
            position.volume, position.open_price = total, cost / Fraction(total)
            self.moves.append(Move(step, event, position, fill))
            self._netted[trade.symbol] = position
            for level in position.levels:
                if level.role in _EXITS and level.ended_by is None and level.live_from is None:
                    level.live_from = event
            self._set_exits(position, event)

    def _net(self, trade: Trade, fill: Fill) -> tuple[Trade, Fill]:
        """On a netting account a deal joins or reduces the symbol's one position. Gives what is left to open."""
        held = self._netted.get(trade.symbol) if self.netting else None
        if held is None or held is trade or not held.volume:
            return trade, fill
        trade.netted_into = held
        if trade not in held.netted_by:
            held.netted_by.append(trade)
        if held.side is trade.side:
            return held, fill
        reduced = min(fill.volume, held.volume)
        self._reduce(held, replace(fill, volume=reduced))
        held.state = held.state if held.volume else State.CLOSED
        held.steps.append((fill.step, fill.event, held.state))
        return trade, replace(fill, volume=fill.volume - reduced)

    def _close(self, trade: Trade, event: Event, step: int, request: Event | None) -> None:
        volume = event.volume or trade.volume
        if not trade.opens or event.price is None or not 0 < volume <= trade.volume:
            trade.contradictions.append(event)
            self.moves.append(Move(step, event, trade))
            return
        for role, price in zip(_EXITS, (event.stop_loss, event.take_profit), strict=True):
            current = trade.current(role)
            if price and price != (current and current.price):
                self._end(trade, event, role)
                trade.levels.append(
                    Level(role=role, price=price, set_by=event, live_from=event, known_only_at_close=True)
                )
        self._reduce(trade, Fill(event=event, step=step, volume=volume, price=event.price, request=request))
        if event.volume or event.reason is Reason.CLOSE_BY:
            self._just_closed[event.earliest_us].append(trade)

    def _reduce(self, position: Trade, fill: Fill) -> None:
        fill.open_price = position.open_price
        position.closes.append(fill)
        position.volume -= fill.volume
        self.moves.append(Move(fill.step, fill.event, position, fill))
        if not position.volume:
            self._end(position, fill.event, *_EXITS)

    def _reopen(self, trade: Trade, event: Event, step: int, request: Event | None) -> None:
        if not (closes := trade.standing_closes):
            trade.contradictions.append(event)
            return
        last = closes[-1]
        last.undone_by, trade.volume = event, trade.volume + last.volume
        self.moves.append(Move(step, event, trade, last))
        restored = [each for each in trade.levels if each.ended_by is last.event and each.role in _EXITS]
        trade.levels += [replace(each, live_from=event, ended_by=None) for each in restored]

    def _void(self, trade: Trade, event: Event, step: int, request: Event | None) -> None:
        trade.voided, trade.volume = event, Decimal(0)
        self.moves.append(Move(step, event, trade))
        self._end(trade, event, *Role)
