"""Plain words for the engine's names."""

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

KIND_LABELS = {
    "executed_wrongly": _("An order was executed that should not have been"),
    "wrong_price": _("An order was executed at the wrong price"),
    "not_executed": _("An order was not executed"),
    "instruction": _("An instruction was ignored or declined"),
    "stop_out": _("A position was closed by a stop out"),
    "swap": _("A swap was wrong"),
    "charge": _("A commission, fee or dividend adjustment was wrong"),
    "other": _("Something other than trading"),
}
CLAIM_LABELS = {
    "lost_profit": _("Profit that I would have made"),
    "indirect_loss": _("Indirect loss or distress"),
    "other_quotes": _("Another firm showed different quotes"),
    "underlying_price": _("The underlying market showed a different price"),
}
CHANNEL_LABELS = {
    "personal_area": _("in the personal area"),
    "email": _("by e-mail"),
    "phone": _("by telephone"),
    "post": _("by post"),
}
FIELD_LABELS = {
    "name": _("the account holder’s name"),
    "login": _("the account’s login"),
    "time": _("the time of the event"),
    "tickets": _("the tickets concerned"),
    "description": _("a description"),
    "clause": _("the clause relied on"),
}
OUTCOMES = {
    "upheld": _("Upheld"),
    "partly_upheld": _("Partly upheld"),
    "rejected": _("Not upheld"),
    "refused": _("Refused"),
    "needs_review": _("Needs an officer’s review"),
    "goodwill": _("Settled by agreement"),
}
STANDINGS = {
    "breach": _("Breach of the terms"),
    "proper": _("Within the terms"),
    "barred": _("Excluded by the terms"),
    "missing_evidence": _("Evidence missing"),
    "judgement": _("Needs judgement"),
    "formal_ground": _("Formal ground"),
    "note": _("Note"),
}
QUOTE_ROLES = {
    "trigger": _("Trigger"),
    "trigger_since": _("Later trigger"),
    "request": _("Quote at the request"),
    "in_force": _("Quote in force"),
    "error": _("Error quote"),
    "best": _("Best quote"),
    "nearest": _("Closest to the level"),
    "lowest": _("Quote at the lowest margin level"),
    "last": _("Last quote"),
}
ORDERS = {
    "stop_loss": _("stop loss"),
    "take_profit": _("take profit"),
    "buy_market": _("market buy order"),
    "sell_market": _("market sell order"),
    "buy_limit": _("buy limit order"),
    "sell_limit": _("sell limit order"),
    "buy_stop": _("buy stop order"),
    "sell_stop": _("sell stop order"),
    "buy_stop_limit": _("buy stop-limit order"),
    "sell_stop_limit": _("sell stop-limit order"),
    "buy_trailing_stop": _("buy trailing stop"),
    "sell_trailing_stop": _("sell trailing stop"),
}
SIDES = {"buy": pgettext_lazy("side of a deal", "buy"), "sell": pgettext_lazy("side of a deal", "sell")}
ACTIONS = {
    "open": _("to open a position"),
    "close": _("to close a position"),
    "place": _("to place an order"),
    "modify": _("to change an order"),
    "cancel": _("to delete an order"),
}
REASONS = {
    "off_quotes": _("no quotes"),
    "no_money": _("not enough money"),
    "invalid_stops": _("invalid levels"),
    "requote": _("requote"),
    "market_closed": _("market closed"),
    "timeout": _("timed out"),
    "other": _("another reason"),
    "client": _("on instruction"),
    "expired": _("expired"),
    "oco": _("its linked order was filled"),
    "dealer": _("by the dealer"),
    "stop_loss": _("stop loss"),
    "take_profit": _("take profit"),
    "stop_out": _("stop out"),
    "close_by": _("against an opposite position"),
}
CHARGES = {
    "commission": _("the commission"),
    "swap": _("the swap"),
    "dividend": _("the dividend adjustment"),
    "frozen_fee": _("the fee for a frozen account"),
    "offset": _("the offset of a negative balance"),
}
INCIDENTS = {"outage": _("a failure of the server"), "maintenance": _("maintenance on the server")}
# What a check was of. A charge's is in CHARGES.
SUBJECTS = {
    "placing": _("the levels accepted"),
    "opening": _("the opening"),
    "closing": _("the close"),
    "stop_out": _("the stop out"),
    "waiting": _("the orders that were not executed"),
    "instruction": _("the instructions logged"),
    "result": _("the result booked"),
    "charge": _("the entries on the account"),
    "leverage_cap": _("the leverage cap"),
    "close_out": _("the margin close-out"),
    "negative_balance": _("the protection against a negative balance"),
}
SETTINGS = {
    "contract_size": _("the contract size"),
    "tick_value": _("the tick value"),
    "margin_mode": _("the margin mode"),
    "margin_per_lot": _("the margin for one lot"),
    "margin_rate": _("the margin rate"),
    "hedged_margin": _("the hedged margin"),
    "account_leverage": _("the account’s leverage"),
    "conversion_fee": _("the conversion fee, in per cent,"),
    "rows": _("a row that the log lacks, or a wrong opening balance"),
}
CAUSES = {
    "market": _("the market’s move"),
    "spread": _("the spread"),
    "slippage": _("slippage"),
    "swap": _("the swap"),
    "commission": _("the commission"),
    "conversion": _("currency conversion"),
    "dividend": _("the dividend adjustment"),
    "correction": _("corrections booked since"),
    "unexplained": _("what the prices and the terms do not explain"),
}
