"""A logged event as a row of the timeline, without its time and ticket, which have columns of their own."""

from datetime import tzinfo
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from disputes.wording.sentences import Json, Passage, Sentence, capitalised

_KINDS: dict[str, Sentence] = {
    "request": (_("Instruction {action}"), _("Instruction")),
    "reject": _("Declined"),
    "place": _("Order placed"),
    "modify": _("Changed"),
    "cancel": _("Order cancelled"),
    "trigger": _("Order triggered"),
    "open": (_("Remainder of ticket {continues} carried on"), _("Opened")),
    "close": _("Position closed"),
    "swap": _("swap"),
    "balance": _("Balance entry"),
    "credit": _("Credit entry"),
    "correction": _("Correction"),
    "reopen": _("Reopened"),
    "void": _("Voided"),
}
_UNKNOWN = _("Log entry")


def describe(event: Json, *, zone: tzinfo, currency: str) -> str:
    is_pending = event.get("side") and event.get("order_type") not in (None, "market")
    figures = {
        **event,
        "order": f"{event['side']}_{event['order_type']}" if is_pending else None,
        "volume_lots": event.get("volume"),
        "stop_loss_price": event.get("stop_loss"),
        "take_profit_price": event.get("take_profit"),
        "commission_amount": event.get("commission") if Decimal(event.get("commission") or 0) else None,
    }
    passage = Passage(figures, zone=zone, currency=currency)
    deal: list[Sentence] = [("{order}", "{side}"), "{volume_lots}", "{symbol}", _("at {price}")]
    details: list[Sentence] = [
        _("limit price {limit_price}"),
        _("stop loss {stop_loss_price}") if Decimal(event.get("stop_loss") or 0) else "",
        _("take profit {take_profit_price}") if Decimal(event.get("take_profit") or 0) else "",
        _("stop loss removed") if _removes(event, "stop_loss") else "",
        _("take profit removed") if _removes(event, "take_profit") else "",
        _("result {amount}") if event["kind"] == "close" else "{amount}",
        _("commission {commission_amount}"),
    ]
    head = capitalised(passage.phrase(_KINDS.get(event["kind"], _UNKNOWN))) + passage.phrase(" ({reason})")
    parts = [" ".join(filter(None, map(passage.phrase, deal))), *map(passage.phrase, details)]
    rest = ", ".join(filter(None, parts))
    if rest and rest == passage.phrase(_("at {price}")):
        return f"{head} {rest}"
    return _("{event}: {details}").format(event=head, details=rest) if rest else head


def _removes(event: Json, level: str) -> bool:
    return "modify" in (event["kind"], event.get("action")) and level in event and not Decimal(event[level])
