"""What a client needs to know beside a finding in order to follow it."""

from collections.abc import Iterator
from datetime import tzinfo
from decimal import Decimal

from django.utils.translation import gettext as _

from disputes.wording import formats
from disputes.wording.sentences import Json, Passage

_RISING = ("buy_stop", "buy_stop_limit", "sell_limit")


def point_of(finding: Json, symbol: str = "") -> Decimal | None:
    """The last digit of its quotes, which are kept with all their digits."""
    symbol = symbol or finding.get("figures", {}).get("symbol", "")
    quote = next((each for each in finding.get("quotes", ()) if each["symbol"] == symbol), None)
    return Decimal(1).scaleb(-len(quote["bid"].partition(".")[2])) if quote else None


def bid_and_ask(finding: Json, zone: tzinfo) -> str:
    """Why a chart can seem to disagree with what an order did."""
    figures = finding.get("figures", {})
    order, is_ask = figures.get("order", ""), figures.get("watched") == "ask"
    quote = next((each for each in finding.get("quotes", ()) if each["role"] in ("trigger", "nearest")), None)
    is_marked_up = "bid_markup_price" in figures
    # Where the fault was ours, or the quote an error, the chart is not what needs explaining.
    if not (quote and "watched" in figures) or finding["standing"] == "breach":
        return ""
    if not is_ask:
        why = _("This order follows the bid, the price at which you sell, which is what charts normally show.")
    elif order in ("stop_loss", "take_profit"):
        why = _(
            "Charts normally show only the bid, the price at which you sell. A sell (short) position is closed "
            "by buying, at the ask, which is higher, so its {order} follows the ask."
        )
    else:
        why = _(
            "Charts normally show only the bid, the price at which you sell. This order follows the ask, the "
            "price at which you buy, which is higher."
        )
    sentences = [why, _("{when}, the bid was {bid_price} and the ask {ask_price}.")]
    if is_ask and "level_price" in figures and "trailing" not in order:
        bid, level, ask = (Decimal(each) for each in (quote["bid"], figures["level_price"], quote["ask"]))
        is_rising = order == "stop_loss" or order in _RISING
        if is_rising and quote["role"] == "trigger" and bid < level <= ask:
            sentences.append(
                _("So the ask had reached your level of {level_price}, while the bid on the chart had not.")
            )
        elif not is_rising and quote["role"] == "nearest" and bid <= level < ask:
            sentences.append(_("So the bid on the chart reached your level of {level_price}, but the ask did not."))
    if is_marked_up:
        sentences.append(
            _(
                "These prices include your account’s mark-up, {bid_markup_price} off the bid and {ask_markup_price} "
                "on the ask, which a chart from elsewhere does not show."
            )
        )
    known = {**figures, "at": quote["at"], "bid_price": quote["bid"], "ask_price": quote["ask"]}
    return Passage(known, zone=zone, currency="").say(sentences)


def error_quote(finding: Json) -> str:
    """Why a jump in the price was, or was not, taken for a fault."""
    test = finding["spike"]
    if test["ruled"]:
        if test["is_error"]:
            return _(
                "An error quote is a faulty price that the market did not really have. We examined this one, and "
                "found it faulty."
            )
        return _("We examined the jump in the price at that time, and found it to be a real market move.")
    point = point_of(finding, test["symbol"])
    move = (
        formats.price((Decimal(test["move_points"]) * point).quantize(point))
        if point
        else formats.percent(test["move_percent"])
    )
    if test["is_error"]:
        text = _(
            "An error quote is a faulty price that the market did not really have. Here the price jumped by "
            "{move} in a calm market with no news, and was back after {time}."
        )
        return text.format(move=move, time=formats.period(test["back_after_seconds"], "second"))
    failed = {
        "large_move": _("the move was too small"),
        "came_back": _("the price did not jump straight back"),
        "calm_before": _("the market was already moving sharply"),
        "no_news": _("there was news at that time"),
    }
    if not (because := [text for name, text in failed.items() if not test[name]]):
        return ""
    text = _("The price jumped by {move}. That counts as a real move and not as a faulty price, because {reasons}.")
    return text.format(move=move, reasons=formats.listed(because))


def glossary(finding: Json) -> Iterator[str]:
    figures = finding.get("figures", {})
    if "equity_amount" in figures:
        yield _(
            "Equity is your balance with the gains and losses of your open positions. Margin is the sum set "
            "aside to keep them open."
        )
    has_points = any(name.endswith("_points") and name != "swap_points" for name in figures)
    if (has_points and not point_of(finding)) or figures.get("night_mode") == "points":
        yield _("A point is one step in the last digit of the price.")
    if finding["code"] == "no_trace_of_instruction":
        yield _(
            "Our server records each instruction that reaches it. It cannot show what happened on your device "
            "or your connection."
        )
