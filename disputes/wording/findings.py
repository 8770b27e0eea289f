"""What each finding says, after the sentence that sets its scene. A key with a standing counts before a bare code."""

from django.utils.translation import gettext_lazy as _

from disputes.wording.sentences import Sentence

_ERROR = _("The {error_symbol} quote of {error_bid_price} / {error_ask_price} {error_when} was an error quote.")
_REACHED = (
    _("The {watched} reached its level {trigger_when}, at {trigger_price}."),
    _("The trigger came {trigger_when}."),
)
_MARGIN_LEVEL = _(
    "{measured_when}, equity was {equity_amount} against a margin of {margin_amount}: "
    "a margin level of {level_percent}, where the stop-out level is {stop_out_percent}."
)
_LOWEST_LEVEL = _(
    "On valid quotes the margin level was at its lowest {measured_when}: {level_percent} "
    "(equity of {equity_amount} against a margin of {margin_amount}), where the stop-out level is {stop_out_percent}."
)
_ALLOWED = (
    _("The price under the terms was {only_price}."),
    _("The terms allowed a price from {low_price} to {high_price}."),
)
_NEAREST = _("The {watched} came no nearer than {nearest_price}.")
_DISTANCE = (
    _("The level was {wrong_side_points} on the wrong side of the price."),
    _("The bars show a distance of at least {least_points}, and the least allowed was {stop_level_points}."),
    _("The distance was {distance_points}, and the least allowed was {stop_level_points}."),
)
_JUST_BREACHED = _(
    "Though the level shows as {borderline_percent}, equity was low enough for a stop out under the terms."
)
_JUST_SAFE = _("At {borderline_percent}, equity was not yet low enough for a stop out under the terms.")
_FREE_MARGIN = _("The margin needed with that position was {margin_amount}, and equity was {equity_amount}.")
_BAR_RANGE = _("The price bars for that time run from {low_price} to {high_price}.")
_SWAP = _("The swap booked on ticket {ticket} was {booked_amount}, and the swap rate gives {due_amount}.")
_SWAP_DETAILS: list[Sentence] = [
    _("That includes {roll_amount} for the roll to the next contract."),
    _("The records allow any sum from {least_amount} to {most_amount}."),
]
_HEDGE_ASSUMED = _(
    "The share of margin that hedged volume takes is not known, so {hedged_amount} counts it in full. "
    "Counting none of it gives the same answer."
)
_BY_LAW = _("That margin of {lawful_amount} is the one that the rules for retail clients require.")
_COVER = _(
    "With that position, the rules for retail clients required a margin of {margin_due_amount}, "
    "and equity was {equity_amount}."
)
_CLASS_ASSUMED = _(
    "The instrument’s class is not known, so {classed_amount} is at the strictest cap. The mildest gives the same "
    "answer."
)
_NO_LOSS = _("Ticket {gained_ticket} has not lost by it, so nothing is owed for it.")
_OVERDRAWN = _("{when}, the account was left with a balance of {balance_amount} and nothing open.")
_SPREAD = _("The spread was {spread_points}, and the greatest allowed in a normal market is {greatest_points}.")
_CHARGE = _("The account shows {booked_amount} for {charge}, and the terms give {due_amount}.")
_NOT_LIVE = _("A volume of {excess_lots} should therefore not have been filled.")
_EXCLUDED = _("The terms allow no claim for that.")
_FOR_OFFICER = _("The terms leave the remedy to an officer’s judgement.")
_TRIGGERED_UNDONE = _("It should then have been executed.")
_IGNORED = _("The instruction was not answered in the time that the terms allow.")
_DECLINED = (
    _("It was declined (“{reason}”), and the records show no valid reason for that."),
    _("It was declined, and the records show no valid reason for that."),
)
_MAINTENANCE = _("The server was then undergoing announced maintenance.")
_REMOVED = _("The server removed it {cancelled_when}, and the records show no valid reason for that.")
_NOTHING_OWED = _("Nothing is owed for it.")
_BETTER = _("The price given was better than that.")
_WORSE = _("The price given was worse than that.")
_LAST_QUOTE = _("The contract expired {expired_when}, and its last quote was {due_price}.")
_PRICE_RIGHT = _("The price was therefore within the terms.")
_JUDGE_SPREAD = _("An officer must judge whether the wider spread was justified.")
_ESTIMATED = _(
    "No exchange rate is held for the opening, so the margin of {estimated_amount} is at the highest rate held. "
    "The lowest gives the same answer."
)
_UNQUOTED = _("No quote held reached its level, though quotes are missing from {unquoted_at}.")
_OTHERWISE: list[Sentence] = [
    _("It was answered {answered_when}, but not as it was given."),
    _("The instruction was for {asked_lots}."),
    _("Of the volume asked for, {missing_lots} was not booked."),
    _("The order was to stand at {asked_price_price}."),
    _("The limit price was to be {asked_limit_price_price}."),
    _("The stop loss was to be {asked_stop_loss_price}."),
    _("The take profit was to be {asked_take_profit_price}."),
    _("The {unwanted_order} was not wanted."),
]
_ENTRY = (
    _("{when}, {booked_amount} was booked to the account with the comment “{comment}”."),
    _("{when}, {booked_amount} was booked to the account."),
)
_NO_RULE = _("The records show no ground for that in the terms.")
_ABUSIVE = _("The complaint was marked as containing abusive wording.")

_EXECUTIONS: dict[str, list[Sentence]] = {
    "price_allowed": [_REACHED, _ALLOWED, _PRICE_RIGHT],
    "price_better": [_REACHED, _ALLOWED, _BETTER],
    "price_worse": [_REACHED, _ALLOWED, _WORSE],
    "hedge_record_needed": [
        _REACHED,
        _ALLOWED,
        _WORSE,
        _("The terms allow that only as the cost of hedging, which the record of the company’s hedge would show."),
    ],
    "spread_widened": [
        _("It came about only because the spread was far wider than usual, in a market that was otherwise normal."),
        _JUDGE_SPREAD,
    ],
    "spread_over_greatest": [_SPREAD, _("It came about only because of that, so it should not have happened.")],
    "priced_over_greatest": [_SPREAD, _("Only that spread accounts for the price."), _JUDGE_SPREAD],
    "filled_at_error_quote": [_ERROR, _("The price came from that quote, so the execution should not have happened.")],
    "triggered_by_error_quote": [
        _ERROR,
        _("No valid quote reached the order’s level, so it should not have been executed."),
    ],
    "never_triggered": [_NEAREST, _("No valid quote reached the order’s level, so it should not have been executed.")],
    "no_such_order": [_("The log shows no such order in force at that time, so it should not have been executed.")],
    "filled_before_opening": [_("The market had not yet opened, so the deal should not have been made.")],
    "filled_far_from_flow": [
        _ALLOWED,
        _("The price given was so far from the quotes that it counts as an error quote."),
    ],
    "within_bars": [_BAR_RANGE, _("The price lies within that range, so the bars show no fault.")],
    "triggered_on_bars": [_BAR_RANGE, _("They prove that the order’s level was reached, and show no fault.")],
    "not_live_expiry": [_("The order had expired {expired_when}."), _NOT_LIVE],
    "not_live_fill_or_kill": [_("The order was to be filled whole or not at all, and was filled in part."), _NOT_LIVE],
    "not_live_one_cancels_other": [_("Its linked order had already been filled, which cancels this one."), _NOT_LIVE],
    "not_live_if_done": [_("The order that it depended on had not been filled for that volume."), _NOT_LIVE],
    "not_live_order_quantity": [_("More was filled than had been ordered."), _NOT_LIVE],
    "closed_by": [_("It was closed against ticket {other_ticket} with no spread charged, as the terms require.")],
    "close_by_paid_a_spread": [
        _("It was closed against ticket {other_ticket} at a different price, where both should have had the same one.")
    ],
    "closed_at_expiry": [_LAST_QUOTE, _PRICE_RIGHT],
    "expiry_price_worse": [_LAST_QUOTE, _WORSE],
    "official_closing_price_needed": [
        _("The contract expired {expired_when}, and only its official closing price can show if the price was right.")
    ],
    "closed_by_dealer": [_("The dealer closed it without an instruction, and the log does not show on what ground.")],
    "opened_on_excess_margin": [
        _("Ticket {ticket} could be opened only on the profit of ticket {other_ticket}, which has since been voided."),
        _("The terms allow no claim about such a position."),
    ],
    "stopped_out_rightly": [
        _MARGIN_LEVEL,
        _BY_LAW,
        _ESTIMATED,
        _HEDGE_ASSUMED,
        _JUST_BREACHED,
        _("The stop out was therefore due, and its price was within the terms."),
    ],
    "stopped_out_above_level": [
        _LOWEST_LEVEL,
        _ESTIMATED,
        _HEDGE_ASSUMED,
        _JUST_SAFE,
        _("The position should therefore not have been closed."),
    ],
    "stopped_out_by_error_quote": [_ERROR, _LOWEST_LEVEL, _("The position should therefore not have been closed.")],
    "stopped_out_of_order": [_MARGIN_LEVEL, _("Under the terms, ticket {other_ticket} should have been closed first.")],
    "stop_out_in_doubt": [
        _("It would not have come then, but for an earlier debit or deal whose ground is in question."),
        _("Without that, equity would have been {equity_amount} against a margin of {margin_amount}."),
    ],
    "stop_out_left_undone": [
        _("The stop-out level had been breached since {breached_at} at the latest, and nothing was closed."),
        _("The account was left with a balance of {balance_amount}."),
        _FOR_OFFICER,
    ],
    "more_than_asked": [_("The instruction was for {asked_lots}."), _NOT_LIVE],
    "filled_unasked": [
        (
            _("Such an instruction had been declined {refused_when}, and the log shows no new one."),
            _("The instruction received {asked_when} was for another deal, and the log shows none for this one."),
        )
    ],
    "result_right": [_("The result of {booked_amount} booked on ticket {ticket} is what its prices give.")],
}

_ORDERS: dict[str, list[Sentence]] = {
    "outside_stop_level": [_DISTANCE, _("It was therefore rightly accepted.")],
    "inside_stop_level": [_DISTANCE, _("It should therefore not have been accepted.")],
    "placed_before_opening": [_("The market had not yet opened."), _("It should therefore not have been accepted.")],
    "not_reached": [
        _NEAREST,
        (_UNQUOTED, _("Its level was never reached while it was in force.")),
        _("It expired {expired_when}."),
    ],
    "not_triggered": [
        (_UNQUOTED, _("The quotes never met its conditions while it was in force.")),
        _("It expired {expired_when}."),
    ],
    "reached_only_by_error_quote": [
        _ERROR,
        _("Only that quote reached its level, and an error quote triggers nothing."),
    ],
    "reached_only_by_spread": [
        _("Only a spread over the greatest allowed reached its level, and that triggers nothing.")
    ],
    "parent_unfilled": [_("It never came into force, because the order that it depended on was not filled.")],
    "book_could_not_fill": [
        _("It had to be filled at once, and the order book offered {available_lots} of the {volume_lots} ordered.")
    ],
    "rest_could_not_fill": [_("The order book never offered enough at its price to fill what was left of it.")],
    "missed": [_REACHED, _TRIGGERED_UNDONE],
    "missed:judgement": [_REACHED, _TRIGGERED_UNDONE, _FOR_OFFICER],
    "missed:note": [_REACHED, _("The position has since been voided, so nothing follows from that.")],
    "missed_and_replaced": [
        _REACHED,
        _TRIGGERED_UNDONE,
        _("It was deleted, and ticket {other_ticket} was opened in its place."),
    ],
    "missed_and_not_replaced": [
        _REACHED,
        _("The terms give a remedy only if the order is deleted and the same position opened instead, and it was not."),
    ],
    "changed_after_trigger": [_REACHED, _("It was then changed {changed_when}, which ends a claim under the terms.")],
    "changed_while_queued": [
        _REACHED,
        _("It was changed or deleted {changed_when}, before the dealer had had a reasonable time to execute it."),
    ],
    "overtaken_in_queue": [_REACHED, _("The position was closed at no worse a price while the order was waiting.")],
    "cancelled_by_other_leg": [_("It was rightly cancelled when its linked order was filled.")],
    "cancelled_for_margin": [_("It was rightly cancelled {cancelled_when} for lack of free margin."), _FREE_MARGIN],
    "cancelled_at_error_quote": [
        _ERROR,
        _("The order was cancelled for lack of free margin while that quote was showing."),
        _EXCLUDED,
    ],
    "cancelled_in_abnormal_market": [_("It was cancelled {cancelled_when} in an abnormal market, as the terms allow.")],
    "cancelled_by_mistake": [_REMOVED, _FOR_OFFICER],
    "cancelled_by_mistake:barred": [_REMOVED, _EXCLUDED],
}

_INSTRUCTIONS: dict[str, list[Sentence]] = {
    "carried_out": [_("That instruction was carried out {answered_when}.")],
    "ignored": [_IGNORED],
    "ignored:judgement": [_IGNORED, _FOR_OFFICER],
    "declined_without_reason": [_DECLINED],
    "declined_without_reason:judgement": [_DECLINED, _FOR_OFFICER],
    "booked_otherwise": _OTHERWISE,
    "booked_otherwise:judgement": [*_OTHERWISE, _FOR_OFFICER],
    "not_the_latest_attempt": [_("It was not carried out, but a later one took its place {changed_when}.")],
    "during_maintenance": [_MAINTENANCE, _FOR_OFFICER],
    "during_maintenance:barred": [_MAINTENANCE, _EXCLUDED],
    "nothing_to_act_on": [_("By then there was no such position or order for it to act on.")],
    "before_opening": [_("The market had not yet opened."), _("The terms allow such an instruction to be declined.")],
    "already_queued": [
        _("The {order} had been triggered {trigger_when} and was already waiting to be executed."),
        _("The terms allow such an instruction to be declined."),
    ],
    "asked_at_error_quote": [_ERROR, _("The instruction came while that quote was showing."), _EXCLUDED],
    "levels_too_close": [_("The level of {level_price} could not be accepted."), _DISTANCE],
    "no_free_margin": [_("There was not enough free margin to carry it out."), _FREE_MARGIN, _ESTIMATED],
    "no_margin_at_error_quote": [
        _ERROR,
        _("The instruction was declined for lack of free margin while that quote was showing."),
        _EXCLUDED,
    ],
    "close_only": [_("By then, positions in that instrument could only be closed.")],
    "over_account_limit": [_("Carrying it out would have exceeded the account’s limit on volume or orders.")],
    "unsupported_order": [_("It was rightly declined: the terms do not offer that kind of order.")],
    "declined_in_outage": [_("It was declined during a technical failure, as the terms allow.")],
    "declined_in_abnormal_market": [_("It was declined in an abnormal market, as the terms allow.")],
    "requoted": [_("The price had moved, so a new one was offered, as the terms allow.")],
    "no_next_quote": [_("No new quote arrived in time to price it, so it was declined, as the terms allow.")],
    "too_many_requests": [
        _("It was declined, as the terms allow, after too many requests (requests: {requests}; deals: {transactions}).")
    ],
    "no_trace_of_instruction": [
        _("We have our server’s log for {at}, and no such instruction reached the server then."),
        _EXCLUDED,
    ],
}

_CHARGES: dict[str, list[Sentence]] = {
    "swap_right": [_SWAP, *_SWAP_DETAILS, _NOTHING_OWED],
    "swap_better": [_SWAP, *_SWAP_DETAILS, _("The difference is in the account’s favour, and is not taken back.")],
    "swap_wrong": [_SWAP, *_SWAP_DETAILS],
    "no_rollover": [_("Ticket {ticket} was not open over any rollover, and no swap was booked on it.")],
    "charge_right": [_CHARGE, _NOTHING_OWED],
    "charge_wrong": [_CHARGE],
    "not_checked": [
        _("The account shows {booked_amount} for {charge} on ticket {ticket}. No rate is held, so it was not checked.")
    ],
    "own_withdrawal": [_ENTRY, _("That is a withdrawal, and no charge.")],
    "unknown_charge": [_ENTRY, _NO_RULE],
    "credit_removed": [_("{when}, the account’s credit was changed by {booked_amount}."), _NO_RULE],
    "unexplained_payment": [_ENTRY, _("The records do not show what loss that was for.")],
    "paid_for_something_else": [_ENTRY, _("It says that it is for something else, and is not deducted.")],
    "unexplained_row": [
        _("{when}, line {line} of the log records something that bears on this complaint, and that no rule explains."),
        _("Its sum is {booked_amount}."),
    ],
    "void_without_ground": [
        _("{when}, ticket {ticket} was voided, which changed the balance by {booked_amount}."),
        _NO_RULE,
    ],
    "undone_rightly": [_("{when}, the platform undid that deal on ticket {ticket}, on a ground that the terms give.")],
    "undone_short": [
        _("{when}, the platform undid that deal on ticket {ticket}, on a ground that the terms give."),
        _("It booked {booked_amount} for that, where undoing the deal comes to {due_amount}."),
    ],
}

_PROTECTIONS: dict[str, list[Sentence]] = {
    "within_leverage_cap": [_COVER, _CLASS_ASSUMED, _("The position was therefore within the leverage cap.")],
    "over_leverage_cap": [_COVER, _CLASS_ASSUMED, _("It should therefore not have been opened."), _NO_LOSS],
    "banned": [_("The rules do not allow that kind of instrument to be sold to a retail client."), _NO_LOSS],
    "no_close_out_due": [
        _(
            "While ticket {ticket} was open, no close-out of it fell due under the rules for retail clients, "
            "which set the level at {close_out_percent} of the margin that they require."
        )
    ],
    "close_out_late": [
        _(
            "{when}, equity of {equity_amount} was under {close_out_percent} of the margin of {margin_due_amount} "
            "that the rules for retail clients require."
        ),
        _(
            "It stayed so, and ticket {ticket} should have been closed {due_by_when} at the latest, at no worse than "
            "{due_price}."
        ),
        _NO_LOSS,
    ],
    "not_overdrawn": [_OVERDRAWN],
    "overdraft_made_good": [_OVERDRAWN, _("That has since been made good.")],
    "left_overdrawn": [
        _OVERDRAWN,
        _("A retail client cannot lose more than the account holds."),
        _("The records do not show who paid in the {unclear_amount} that followed."),
    ],
    "protection_untested": [_("The rules for retail clients could not be tested on ticket {ticket}.")],
}

_WHOLE_CASE: dict[str, list[Sentence]] = {
    "unsettled": [],
    "clock_doubted": [_("It cannot be tested against the quotes while their clock is in doubt.")],
    "no_trace_of_ticket": [_("The server log covers {at} and shows no ticket {ticket} on this account.")],
    "no_trace_of_event": [_("The records cover {at} and show nothing of the kind complained of.")],
    "unexplained_incident": [
        _("From {from_at} to {until_at} there was {incident}, so the log may not show all that was tried then.")
    ],
    "open_across_split": [
        _("{when}, each share of {symbol} was split into {ratio}, and the log shows no adjustment of ticket {ticket}."),
        _FOR_OFFICER,
    ],
    "nothing_tested": [_("No rule could test what the complaint is about.")],
    "no_ticket_named": [_("The complaint names no ticket, so an officer must establish which trade is meant.")],
    "not_about_trading": [_("The complaint is not about trading, so the log and the quotes cannot settle it.")],
    "left_to_officer": [_("The complaint relies on clause {clause}, which calls for an officer’s judgement.")],
    "claim_lost_profit": [_("The terms do not compensate for profit that might have been made.")],
    "claim_indirect_loss": [_("The terms do not compensate for indirect loss or distress.")],
    "claim_other_quotes": [_("Under the terms, other firms’ quotes are not evidence.")],
    "claim_underlying_price": [_("The terms allow no claim based on the price of the underlying market.")],
    "lodged_late": [
        _("The event took place {occurred_when}, so the last day to complain was {last_day_on}."),
        _("The complaint was received {lodged_when}."),
    ],
    "wrong_channel": [_("The complaint was made {channel}, which the terms do not accept.")],
    "incomplete": [_("The complaint lacks what the terms require: {fields}.")],
    "fill_corrected": [
        (
            _(
                "The fill of ticket {ticket} {booked_when} was corrected {changed_when}, "
                "from {old_price} to {new_price}."
            ),
            _("The fill of ticket {ticket} {booked_when} was corrected {changed_when}."),
        ),
        _("It is judged as corrected."),
    ],
    "abusive": [_ABUSIVE, _("That does not affect the outcome.")],
    "abusive:formal_ground": [_ABUSIVE, _("The terms allow such a complaint to be refused.")],
}

FINDINGS = _EXECUTIONS | _ORDERS | _INSTRUCTIONS | _CHARGES | _PROTECTIONS | _WHOLE_CASE
# Left out once an officer has decided the point.
FOR_AN_OFFICER = (_FOR_OFFICER, _JUDGE_SPREAD)
