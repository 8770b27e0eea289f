"""What a remedy does, and how its sum was reached."""

from collections.abc import Iterator
from datetime import tzinfo
from decimal import Decimal

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from disputes.wording import formats
from disputes.wording.sentences import Json, Passage, Sentence

_KINDS: dict[str, Sentence] = {
    "credit": (
        _("{size_amount} is credited to the account for ticket {ticket}."),
        _("{size_amount} is credited to the account."),
    ),
    "debit": (
        _("{size_amount} is debited from the account for ticket {ticket}."),
        _("{size_amount} is debited from the account."),
    ),
    "reopen": (
        _("Ticket {ticket} is reopened ({volume_lots}) at its original price of {price}."),
        _("Ticket {ticket} is reopened."),
    ),
    "void": (
        _("The deal on ticket {ticket} ({volume_lots}) is voided, as if it had never been made."),
        _("The deal on ticket {ticket} is voided, as if it had never been made."),
    ),
    "void_close": (
        _("The close of ticket {ticket} is voided, and {volume_lots} restored at the original price of {price}."),
        _("Ticket {ticket} is reopened."),
    ),
    "cancel": _("The order on ticket {ticket} is cancelled."),
    "open": _("A position is opened: {side} {volume_lots} of {symbol} at {price}."),
    "close": (_("Ticket {ticket} ({volume_lots}) is closed at {price}."), _("Ticket {ticket} is closed at {price}.")),
    "place": _("A {order} is placed for {volume_lots} of {symbol} at {price}."),
    "modify": (_("The order on ticket {ticket} is moved to {price}."), _("Ticket {ticket} is changed.")),
    "reversal": (_("Our earlier correction on ticket {ticket} is reversed."), _("Our earlier correction is reversed.")),
}
_UNKNOWN = _("The account is corrected.")
_LEVELS: dict[str, tuple[Sentence, Sentence]] = {
    "limit_price": (_("Its limit price is set at {limit_price}."), ""),
    "stop_loss": (_("Its stop loss is set at {stop_loss_price}."), _("Its stop loss is removed.")),
    "take_profit": (_("Its take profit is set at {take_profit_price}."), _("Its take profit is removed.")),
}
_BASES = {
    "difference": _("This is the difference between the price given and the right price of {price}."),
    "best_quote": _("This is the difference between the closing price and the best quote after it, {price}."),
    "swap": _("This is the difference between the swap due and the swap booked."),
    "charge": _("This is the difference between the sum due and the sum booked."),
}
_UNDONE = {"result_amount": _("result"), "swap_amount": _("swap"), "commission_amount": _("commission")}


def describe(remedy: Json, *, zone: tzinfo, currency: str) -> str:
    kind, amount = remedy["kind"], Decimal(remedy.get("amount") or 0)
    figures = {
        **remedy,
        "size_amount": abs(amount),
        "volume_lots": remedy.get("volume"),
        "stop_loss_price": remedy.get("stop_loss"),
        "take_profit_price": remedy.get("take_profit"),
        "order": f"{remedy['side']}_{remedy['type']}" if remedy.get("side") and remedy.get("type") else None,
    }
    passage = Passage(figures, zone=zone, currency=currency)
    key = "void_close" if kind == "void" and remedy.get("basis") == "undo_close" else kind
    sentences: list[Sentence] = []
    if kind in ("credit", "debit"):
        # After a part payment the sum is no longer that difference, and the arithmetic explains it.
        is_return = "taken_amount" in (remedy.get("working") or {})
        basis = _("This returns the sum that was taken.") if is_return else _BASES.get(remedy.get("basis", ""), "")
        if "deficit_amount" in (remedy.get("working") or {}):
            sentences.append(_("This makes good the negative balance."))
        else:
            sentences.append("" if remedy.get("already_paid") else basis)
    else:
        for name, (is_set, is_removed) in _LEVELS.items():
            if remedy.get(name) is not None:
                sentences.append(is_set if Decimal(remedy[name]) else is_removed)
        sentences.append(_("Its volume is set at {volume_lots}.") if kind == "modify" else "")
        sentences.append(_("It expires {expires_when}."))
        if amount:
            rises = amount > 0
            sentences.append(
                _("The balance rises by {size_amount}.") if rises else _("The balance falls by {size_amount}.")
            )
    return f"{passage.say([_KINDS.get(key, _UNKNOWN)]) or _UNKNOWN} {passage.say(sentences)}".strip()


def arithmetic(remedy: Json, *, zone: tzinfo, currency: str) -> list[str]:
    """An officer's own remedy has no working, and shows only what was deducted from it."""
    working = remedy.get("working") or {}
    amount, paid = Decimal(remedy.get("amount") or 0), Decimal(remedy.get("already_paid") or 0)
    undone, left = (Decimal(working.get(name, 0)) for name in ("undone_amount", "left_amount"))
    lines = list(_sums(working, amount + paid + undone - left, currency))
    if undone:
        text = gettext("{sum} of that is given back by undoing the deal, and is not paid twice.")
        lines.append(text.format(sum=formats.money(undone, currency)))
    if left:
        lines.append(gettext("The {sum} is left in the account.").format(sum=formats.money(left, currency)))
    if paid:
        lines.append(
            gettext("{whole} − {paid} already paid = {left}").format(
                whole=formats.money(amount + paid, currency),
                paid=_operand(formats.money(paid, currency)),
                left=formats.money(amount, currency),
            )
        )
    figures = {**remedy, **working, "through_at": remedy.get("priced_through")}
    notes = []
    if remedy.get("basis") == "best_quote":
        notes = [
            _("The best quote was sought from the close {occurred_when} until {window_end_at}."),
            _("Quotes are held without a break only until {through_at}, so it is the best of those held."),
        ]
    elif remedy.get("basis") == "swap":
        notes = [_("This covers the swaps from {occurred_at} to {through_at}.")]
    return [*lines, *filter(None, (Passage(figures, zone=zone, currency=currency).say([each]) for each in notes))]


def _operand(text: str) -> str:
    return f"({text})" if text.startswith(formats.MINUS) else text


def _sums(working: Json, whole: Decimal, currency: str) -> Iterator[str]:
    total = formats.money(whole, currency)
    if "higher_price" in working:
        yield from _price_difference(working, total)
    elif "other_remedies_amount" in working:
        yield gettext("{deficit} overdrawn − {others} from the other remedies = {total}").format(
            deficit=formats.money(working["deficit_amount"], currency),
            others=_operand(formats.money(working["other_remedies_amount"], currency)),
            total=total,
        )
    elif "due_amount" in working:
        yield gettext("{due} due − {booked} booked = {total}").format(
            due=formats.money(working["due_amount"], currency),
            booked=_operand(formats.money(working["booked_amount"], currency)),
            total=total,
        )
    elif booked := [name for name in _UNDONE if Decimal(working.get(name, 0))]:
        parts = [f"{_UNDONE[name]} {formats.money(working[name], currency)}" for name in booked]
        yield gettext("Reversal of what was booked ({parts}) = {total}").format(
            parts=formats.listed(parts), total=total
        )


def _price_difference(working: Json, total: str) -> Iterator[str]:
    gap = f"({formats.price(working['higher_price'])} − {_operand(formats.price(working['lower_price']))})"
    product = f"{gap} × {formats.lots(working['volume_lots'])} × {formats.number(working['contract_size'])}"
    if "quote_sum" not in working:
        yield f"{product} = {total}"
        return
    quoted = formats.money(working["quote_sum"], working["quote_currency"])
    sign, rate = ("×", working["times_rate"]) if "times_rate" in working else ("÷", working["over_rate"])
    yield f"{product} = {quoted}"
    yield gettext("{sum} {sign} {rate} (the exchange rate at the time) = {total}").format(
        sum=quoted, sign=sign, rate=formats.price(rate), total=total
    )
