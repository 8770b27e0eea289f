"""What a cited clause provides, in a plain sentence. Each belongs to a rule, so it serves any terms that cite one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC
from fnmatch import fnmatchcase
from functools import cache

from django.utils.translation import gettext_lazy as _

from disputes.engine.rulebook import Rulebook
from disputes.wording import formats, labels
from disputes.wording.sentences import Json, Passage, Sentence


@dataclass(frozen=True)
class Provision:
    # Keys of a rulebook's `clauses`, as patterns.
    rules: str
    sentence: Sentence
    # For a clause that holds several rules: the codes, topics or watched prices of the findings that this one is for.
    about: str = "*"


_ORDER_PRICES = {
    "level": _("In a normal market, a triggered order is filled at its own level."),
    "flow": _("A triggered order is filled at the market price, which may be better or worse than its level."),
    "level_or_flow": _("A triggered order is filled at its level, or at the market price of that moment."),
    "next_quote": _("A triggered order is filled between the price that triggered it and the next one quoted."),
    "level_or_gap_quote": _(
        "A triggered order is filled at its level or, if the price jumps over it, at the first price after the jump."
    ),
}
_UNDOINGS = {
    "reopen": _("A position that was wrongly closed is reopened."),
    "reopen_then_best_quote": _(
        "A position that was wrongly closed is reopened within {reopen_time}. After that, we pay as if it "
        "had closed at the best price for you while the dispute was open."
    ),
    "void": _("A close that should not have happened is cancelled."),
    "valid_quote": _("For a position that was wrongly closed, we pay the difference to the true price of that moment."),
}
_WORSE_PRICES = {
    "difference": _("If you were given a worse price than was due, we pay the difference."),
    "review": _("A worse price is allowed only if it is what covering your deal in the market cost us."),
}
_MISSED_ENTRIES = {
    "replacement": _(
        "If we miss a triggered pending order, we pay the difference only if you delete it and open the "
        "same position instead."
    ),
    "review": _("If a triggered pending order was not filled, we decide how that is put right."),
}
_FIRST_CLOSED = {
    "largest_loss": _("the position with the largest loss"),
    "largest_margin": _("the position that takes most margin"),
    "any": _("any of the positions"),
}
_PRICED = "price_* missed* hedge_record_needed *_bars"
_NOT_CARRIED_OUT = "ignored declined_without_reason booked_otherwise"

_LODGING = (
    Provision(
        "lodged_late", (_("The time to complain of an event is {lodge_time}."), _("A complaint must be made in time."))
    ),
    Provision("wrong_channel", _("A complaint must be made {channels}.")),
    Provision("incomplete", (_("A complaint must give {fields}."), _("A complaint must be complete."))),
    Provision("abusive", _("A complaint must be worded politely.")),
    Provision(
        "log_is_evidence", _("Our server’s record of what happened counts before any other evidence."), "unsettled"
    ),
    Provision("no_trace", _("A claim cannot rest on something that our server did not record."), "no_trace_*"),
    Provision(
        "other_dispute",
        _("Where no clause gives a particular remedy, we decide how the matter is settled."),
        "case charge spread_*",
    ),
    Provision(
        "claim_lost_profit", _("The terms do not compensate for profit that might have been made."), "claim_lost_profit"
    ),
    Provision(
        "claim_indirect_loss", _("The terms do not compensate for indirect loss or distress."), "claim_indirect_loss"
    ),
    Provision("claim_other_quotes", _("Under the terms, other firms’ quotes are not evidence.")),
    Provision("claim_underlying_price", _("The terms allow no claim based on the price of the underlying market.")),
    Provision(
        "bar_maintenance", _("You cannot claim for an instruction given during maintenance that we had announced.")
    ),
    Provision(
        "bar_excess_margin",
        _("You cannot claim for a deal that was affordable only on a profit that was later cancelled."),
    ),
)
_ORDERS = (
    Provision(
        "trigger_stop_loss_buy trigger_take_profit_buy",
        _("The stop loss or take profit of a sell position is triggered when the ask reaches its level."),
        "exit_ask",
    ),
    Provision(
        "trigger_stop_loss_sell trigger_take_profit_sell",
        _("The stop loss or take profit of a buy position is triggered when the bid reaches its level."),
        "exit_bid",
    ),
    Provision(
        "trigger_limit_buy trigger_stop_buy trigger_stop_limit_buy",
        _("An order to buy is triggered when the ask reaches its level."),
        "entry_ask",
    ),
    Provision(
        "trigger_limit_sell trigger_stop_sell trigger_stop_limit_sell",
        _("An order to sell is triggered when the bid reaches its level."),
        "entry_bid",
    ),
    Provision(
        "trigger_*_other_side",
        _("A stop order is triggered by whichever price, bid or ask, you chose when placing it."),
        "entry_*",
    ),
    Provision(
        "trigger_trailing_stop_*",
        _(
            "A trailing stop follows the price at a set distance, and is triggered when the price turns back by "
            "that much."
        ),
        "*_trailing_stop",
    ),
    Provision(
        "order_quantity",
        _("An order is filled for no more than the volume ordered."),
        "not_live_order_quantity more_than_asked",
    ),
    Provision(
        "expiry",
        _("An order stands until it is filled, is cancelled or expires."),
        "not_live_expiry not_reached not_triggered",
    ),
    Provision("day_order", _("An order on an instrument with daily sessions lapses when the session ends.")),
    Provision("fill_or_kill book_*_fok", _("A fill-or-kill order is filled at once and in full, or not at all.")),
    Provision(
        "one_cancels_other",
        _("When one of two linked orders is filled, the other is cancelled."),
        "not_live_one_cancels_other cancelled_by_other_leg",
    ),
    Provision(
        "if_done",
        _("An order that depends on another comes into force only when that one is filled."),
        "not_live_if_done parent_unfilled",
    ),
    Provision(
        "queued_*_stands",
        _("Once an order is triggered, we may fill it even if you then change it."),
        "opening closing",
    ),
    Provision("missed_entry", "{missed_rule}", "entry_*"),
    Provision(
        "missed_exit",
        _("A stop loss or take profit that was triggered and not executed is ours to put right."),
        "exit_*",
    ),
    Provision(
        "reasonable_wait", _("You must give us a reasonable time to fill a triggered order before you replace it.")
    ),
    Provision(
        "deleted_while_queued",
        _("If you change or delete an order while it waits to be filled, we may leave it unfilled."),
        "changed_*",
    ),
    Provision(
        "bar_*_error_quote",
        _("You cannot claim for an order or instruction that was not carried out while a faulty price was showing."),
    ),
    Provision(
        "entry_margin open_margin", _("A position is opened only if the account has enough free funds for its margin.")
    ),
    Provision(
        "entry_over_limit decline_over_limit",
        _("We may decline a deal that would exceed the account’s limit on volume or orders."),
        "over_account_limit",
    ),
    Provision(
        "bar_queue_order",
        _("You cannot claim where another of your orders was filled first and used up the free funds."),
    ),
    Provision("bar_cancelled", _("A pending order that was deleted by mistake is not restored, and gives no claim.")),
    Provision(
        "trading_hours decline_before_opening bar_*_before_opening",
        _("Orders and instructions are handled only once the market has opened."),
        "*before_opening",
    ),
    Provision(
        "stop_level stop_level_* decline_invalid_stops",
        _("An order’s level must keep a set distance from the price, or it may be declined."),
        "*_stop_level levels_too_close",
    ),
    Provision(
        "misplaced_*",
        _("An order that we should not have accepted is removed, and what it did is undone."),
        "inside_stop_level placed_before_opening",
    ),
)
_PRICES = (
    Provision(
        "price_market_*",
        _("You buy at the ask and sell at the bid, as they stand when the deal is made."),
        "opening closing",
    ),
    Provision("price_stop price_limit price_stop_loss", "{order_rule}", "stop_loss entry_*"),
    Provision("price_take_profit", "{take_profit_rule}", "take_profit"),
    Provision(
        "price_gap price_opening_gap",
        _("If the price jumps over an order’s level, the order may be filled at the price after the jump."),
        "opening_gap",
    ),
    Provision(
        "price_abnormal",
        _("In a very fast or thin market, an order is filled at the price of the moment, not at its level."),
    ),
    Provision(
        "book_market_buy book_market_sell",
        _("A market order takes the best prices on offer in turn, until its volume is filled."),
    ),
    Provision(
        "book_limit_buy book_limit_sell",
        _("A limit order takes only the volume that is on offer at its price or better."),
    ),
    Provision(
        "fixed_spread greatest_spread",
        _("In a normal market, the gap between the buying and the selling price must stay within what we have stated."),
        "*spread* priced_over_greatest",
    ),
    Provision(
        "slow_execution slow_stop_out",
        _("A delay in execution is not by itself a ground for a claim."),
        "opening closing",
    ),
    Provision("close_by", _("Two opposite positions can be closed against each other at one price.")),
    Provision("worse_price worse_market_* worse_stop* worse_limit* worse_take_profit*", "{worse_rule}", _PRICED),
    Provision(
        "better_price better_market_* better_stop* better_limit* better_take_profit*",
        _("If you were given a better price than was due, we may take back the difference."),
        "price_better",
    ),
    Provision(
        "error_quote far_from_flow",
        _("A deal at a faulty price, one that the market did not really have, may be undone or corrected."),
        "*error_quote filled_far_from_flow",
    ),
    Provision(
        "undo_entry* undo_market_open*",
        _("A position that should not have been opened is cancelled, with its result."),
        "opening",
    ),
    Provision("undo_exit* undo_market_close*", "{close_rule}", "closing instruction"),
    Provision("undo_stop_out*", "{stop_out_rule}", "stop_out"),
)
_FORCED_CLOSES = (
    Provision(
        "stop_out_level",
        _("We may close your positions without asking (a stop out) when your equity falls too low against the margin."),
    ),
    Provision(
        "stop_out_order",
        (
            _("A stop out begins with {first_closed} or, on MetaTrader 5, with {first_on_mt5}."),
            _("A stop out begins with {first_closed}."),
        ),
    ),
    Provision("price_stop_out", _("A stop out closes a position at the market price of that moment.")),
    Provision("stop_out_undone", _("We try to stop an account out while it still has some balance left.")),
    Provision(
        "weekend_leverage",
        (
            _("If you deal shortly before the weekend, we may cut the account’s leverage to 1:{weekend_leverage}."),
            _("We may cut the account’s leverage before the weekend."),
        ),
    ),
    Provision(
        "expiry_close expiry_price",
        _("A position that is still open when its contract expires is closed at the contract’s final price."),
        "closing",
    ),
    Provision("close_only", _("Shortly before a contract expires, positions in it can only be closed."), "close_only"),
    Provision(
        "dealer_close", _("We may close a position ourselves only on a ground that the terms give."), "closed_by_dealer"
    ),
    Provision("corporate_action", _("We may adjust a position for a share split or a like event.")),
)
_INSTRUCTIONS = (
    Provision("request_limit", _("An instruction waits for its answer for {request_time} at most."), "ignored"),
    Provision(
        "done_*",
        _("An instruction counts as carried out once our server has recorded it as done."),
        "carried_out booked_otherwise",
    ),
    Provision(
        "carry_out_*",
        _("If an instruction reached our server and we wrongly failed to carry it out, that is ours to put right."),
        _NOT_CARRIED_OUT,
    ),
    Provision("requote_*", _("If the price moves while we handle your instruction, we may offer you a new one.")),
    Provision(
        "decline_abnormal cancel_abnormal",
        _("In a very fast or thin market, we may decline an instruction or an order."),
        "*_in_abnormal_market",
    ),
    Provision(
        "decline_many_requests",
        _("We may decline instructions from an account that sends far more requests than it makes deals."),
    ),
    Provision("decline_outage", _("We may decline instructions during a technical failure.")),
    Provision(
        "decline_no_next_quote", _("We may decline an instruction if no new price arrives at which to carry it out.")
    ),
    Provision(
        "decline_preset_levels", _("A stop loss or take profit can be set only after a market order has been filled.")
    ),
    Provision(
        "decline_immediate_*", _("An order of this kind cannot be given on the condition that it is filled at once.")
    ),
    Provision("decline_other", _("We may decline an instruction on the grounds that the terms list.")),
    Provision(
        "bar_*_queued",
        _("While a triggered order waits to be filled, we may decline to change it or to close its position."),
        "already_queued",
    ),
    Provision(
        "bar_*_no_trace",
        _("You cannot claim for an instruction that never reached our server, as when a connection fails."),
    ),
)
_CHARGES = (
    Provision(
        "rollover", _("A position held overnight is charged or paid interest, called swap, at the instrument’s rate.")
    ),
    Provision("commission", _("Commission is charged at the instrument’s rate.")),
    Provision(
        "dividend", _("When a share pays a dividend, a buy position is credited for it and a sell position is charged.")
    ),
    Provision(
        "frozen_fee",
        (
            _("A frozen account pays a fee of at most {fee_amount} a month."),
            _("A frozen account may be charged a fee."),
        ),
    ),
    Provision("negative_balance", _("We may cover a negative balance on one of your accounts from another.")),
    Provision("worse_charge", _("If a sum was wrongly booked against you, we pay the difference."), "swap charge"),
    Provision(
        "better_swap",
        _("If a swap was wrongly booked in your favour, we may take back the difference."),
        "swap_in_favour",
    ),
)
PROVISIONS = (*_LODGING, *_ORDERS, *_PRICES, *_FORCED_CLOSES, *_INSTRUCTIONS, *_CHARGES)

# The law's rules are cited by name, and are known by the finding's code.
_LAWS = {
    "*_leverage_cap": _("A retail client may open a position only with the least margin that the law sets for it."),
    "banned": _("The rules do not allow that kind of instrument to be sold to a retail client."),
    "*close_out_*": _(
        "We must close a retail client’s positions once equity is under half the margin that the law sets."
    ),
    "*overdra*": _("A retail client cannot lose more than the account holds."),
}


@cache
def provision_of(rule: str) -> Provision | None:
    return next((each for each in PROVISIONS if _matches([rule], each.rules)), None)


def of_law(finding: Json) -> str:
    return next((str(text) for pattern, text in _LAWS.items() if fnmatchcase(finding["code"], pattern)), "")


def of_clause(number: str, rulebook: Rulebook, finding: Json | None = None) -> list[str]:
    """Of a clause that holds several rules, only those that the finding is about. Nothing, if no rule cites it."""
    citing = {rule: cited for rule, cited in rulebook.clauses.items() if number in cited}
    # A rule cites all of its clauses or none.
    whole = [rule for rule, cited in citing.items() if finding and {*cited} <= {*finding["clauses"]}]
    provisions = list(filter(None, map(provision_of, whole or citing)))
    marks = list(_marks(finding)) if finding else []
    fitting = [each for each in provisions if _matches(marks, each.about)]
    passage = _passage(rulebook)
    return list(dict.fromkeys(passage.say([each.sentence]) for each in fitting or provisions))


def _matches(names: Sequence[str], patterns: str) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns.split() for name in names)


def _marks(finding: Json) -> Iterator[str]:
    figures = finding.get("figures", {})
    yield from (finding["code"], finding.get("topic", ""), figures.get("conditions", ""))
    if order := figures.get("order"):
        yield from (order, f"{'exit' if order in ('stop_loss', 'take_profit') else 'entry'}_{figures.get('watched')}")
    if any(each["kind"] == "debit" for each in finding.get("remedies", ())) and finding.get("topic") == "swap":
        yield "swap_in_favour"


def _passage(rulebook: Rulebook) -> Passage:
    procedure, margin, remedies = rulebook.procedure, rulebook.margin, rulebook.remedies
    days, reopen_time = procedure.lodge_within_days, formats.duration(remedies.reopen_within_seconds)
    figures = {
        "lodge_time": None if days is None else formats.period(days, "business day"),
        "channels": formats.either([str(labels.CHANNEL_LABELS[each]) for each in procedure.channels]),
        "fields": ",".join(procedure.required_fields),
        "order_rule": _ORDER_PRICES[rulebook.execution.order_price],
        "take_profit_rule": _ORDER_PRICES[rulebook.execution.take_profit_price],
        "worse_rule": _WORSE_PRICES[remedies.worse_price],
        "close_rule": _UNDOINGS[remedies.wrongful_close].format(reopen_time=reopen_time),
        "stop_out_rule": _UNDOINGS[remedies.wrongful_stop_out].format(reopen_time=reopen_time),
        "missed_rule": _MISSED_ENTRIES[remedies.missed_entry],
        "first_closed": _FIRST_CLOSED[margin.first_closed],
        "first_on_mt5": margin.first_closed_on_mt5 and _FIRST_CLOSED[margin.first_closed_on_mt5],
        "weekend_leverage": margin.weekend_leverage,
        "request_time": formats.duration(rulebook.execution.request_limit_seconds),
        "fee_amount": rulebook.charges.frozen_fee_usd,
    }
    return Passage(figures, zone=UTC, currency="USD")
