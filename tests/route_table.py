"""Who may use each route of the site. A new route needs a line here, or tests/test_routes.py fails."""

from typing import NamedTuple

NO_ONE = frozenset()
OWNER = frozenset({"owner"})
CLIENTS = OWNER | {"other client"}
SUPERUSER = frozenset({"superuser"})
SENIORS = SUPERUSER | {"senior officer"}
OFFICERS = SENIORS | {"officer"}
STAFF = OFFICERS | {"auditor"}
SIGNED_IN = CLIENTS | STAFF
# A senior officer who has given the password, but not the second factor.
HALF_WAY = frozenset({"half-way"})
SCOPES = frozenset({"complaints:read", "complaints:write", "evidence", "ledger:read", "ledger:confirm"})
# One token has each scope. The clients' own have all that they may, and the other two have every scope.
TOKENS = SCOPES | {"owner's token", "other client's token", "revoked token", "full token"}
ANYONE = SIGNED_IN | TOKENS | {"nobody"}
VISITORS = ANYONE | HALF_WAY

WRITERS = frozenset({"complaints:write", "owner's token", "full token"})
READERS = WRITERS | {"complaints:read"}
CONFIRMERS = frozenset({"ledger:confirm", "full token"})
BOOKKEEPERS = CONFIRMERS | {"ledger:read", "owner's token"}
IMPORTERS = frozenset({"evidence", "full token"})
# It is let into a list, and finds nothing of the owner's there.
OTHER_TOKEN = frozenset({"other client's token"})


class Rule(NamedTuple):
    get: frozenset
    post: frozenset = NO_ONE


def both(who):
    return Rule(who, who)


def named(prefix, names, rule):
    return {prefix + name: rule for name in names.split()}


ROUTES = {
    "health": Rule(VISITORS),
    "set_language": Rule(NO_ONE, VISITORS),
    # Accounts
    "account_logout": both(VISITORS),
    **named("account_", "login reset_password reset_password_from_key", both(ANYONE)),
    **named("account_", "inactive reset_password_done reset_password_from_key_done", Rule(ANYONE)),
    **named("account_", "reauthenticate change_password set_password", both(SIGNED_IN)),
    "mfa_authenticate": both(ANYONE),
    "mfa_reauthenticate": both(SIGNED_IN | HALF_WAY),
    **named("mfa_", "index view_recovery_codes download_recovery_codes", Rule(SIGNED_IN)),
    **named("mfa_", "activate_totp deactivate_totp generate_recovery_codes", both(SIGNED_IN)),
    "socialaccount_login_cancelled": Rule(ANYONE),
    # No provider is set here.
    **named("openid_connect_", "login callback", Rule(NO_ONE)),
    # The personal area. Its home page sends staff on to the admin.
    "area:home": Rule(SIGNED_IN),
    "area:choose_account": Rule(CLIENTS),
    "area:quotes": Rule(OWNER),
    **named("area:", "statement choose_trade letter attachment chart server_log", Rule(OWNER)),
    **named("area:", "lodge complaint withdraw appeal", both(OWNER)),
    **named("area:", "accept_offer decline_offer take_suggestion", Rule(NO_ONE, OWNER)),
    # The API
    **named("api:", "docs schema", Rule(ANYONE)),
    "api:no_such_route": Rule(NO_ONE),
    "api:complaint-list": Rule(READERS | OTHER_TOKEN, WRITERS | OTHER_TOKEN),
    "api:letter-list": Rule(READERS | OTHER_TOKEN),
    **named("api:", "complaint-detail letter-detail letter-pdf attachment-download", Rule(READERS)),
    **named("api:complaint-", "withdraw appeal answer-offer", Rule(NO_ONE, WRITERS)),
    "api:message-list": Rule(READERS, WRITERS),
    "api:import-list": both(IMPORTERS),
    **named("api:import-", "detail preview", Rule(IMPORTERS)),
    "api:import-confirm": Rule(NO_ONE, IMPORTERS),
    **named("api:", "remedy-list entry-list", Rule(BOOKKEEPERS | OTHER_TOKEN)),
    **named("api:", "remedy-detail entry-detail", Rule(BOOKKEEPERS)),
    "api:entry-confirm": Rule(NO_ONE, CONFIRMERS),
    # The admin's own pages. Those that answer a POST as they do a GET are checked for writing nothing.
    "admin/login/": both(STAFF),
    **named("admin:", "login index search app_list view_on_site password_change", both(STAFF)),
    "admin/(?P<url>.*)$": Rule(NO_ONE),
    **named("admin:", "autocomplete jsi18n password_change_done", Rule(STAFF)),
    "admin:logout": Rule(NO_ONE, STAFF),
    "admin:auth_user_password_change": both(SUPERUSER),
    # The desk
    **named("admin:disputes_complaint_", "changelist change reference chart letter attachment evidence", Rule(STAFF)),
    **named("admin:disputes_complaint_", "record open approve answer decide goodwill second step", both(OFFICERS)),
    **named("admin:", "disputes_complaint_assign disputes_mail_retry ledger_handover_csv", Rule(NO_ONE, OFFICERS)),
    **named("admin:disputes_incomingmail_", "changelist change original file", Rule(STAFF)),
    "admin:disputes_incomingmail_lodge": both(OFFICERS),
    "admin:disputes_incomingmail_act": Rule(NO_ONE, OFFICERS),
    "admin:disputes_complaint_account": both(SENIORS),
    "admin:disputes_complaint_dossier": Rule(STAFF),
    "admin:disputes_complaint_quotes": Rule(STAFF),
    "admin:disputes_terms_clauses": both(STAFF),
    "admin:disputes_apitoken_revoke": Rule(NO_ONE, SENIORS),
    # Evidence and oversight
    **named("admin:brokerage_import_", "change original coverage", both(STAFF)),
    **named("admin:brokerage_import_", "revise withdraw", both(OFFICERS)),
    **named("admin:brokerage_columnmapping_", "map keep", both(OFFICERS)),
    **named("admin:brokerage_import_", "confirm infer", Rule(NO_ONE, OFFICERS)),
    "admin:brokerage_platformrow_change": both(STAFF),
    "admin:brokerage_watchedfile_change": both(STAFF),
    "admin:brokerage_watchedfile_copy": both(STAFF),
    "admin:brokerage_watchedfile_act": Rule(NO_ONE, OFFICERS),
    **named("admin:brokerage_", "logevent_line logevent_change unreadline_change", both(STAFF)),
    **named(
        "admin:disputes_", "sweep_change sweep_export report_changelist report_execution report_platform", both(STAFF)
    ),
    "admin:disputes_sweep_act": Rule(NO_ONE, OFFICERS),
}


class Powers(NamedTuple):
    view: frozenset = STAFF
    add: frozenset = NO_ONE
    change: frozenset = NO_ONE
    delete: frozenset = NO_ONE

    def rule(self, page):
        """For one of the admin's generic pages of a model."""
        return {
            "changelist": both(self.view),
            "history": both(self.view),
            "add": both(self.add),
            "change": Rule(self.view, self.change),
            "delete": both(self.delete),
        }.get(page)


MODELS = {
    "auth_user": Powers(SUPERUSER, change=SUPERUSER),
    "auth_group": Powers(SUPERUSER),
    **named("brokerage_", "client account instrument groupsettings", Powers(STAFF, OFFICERS, OFFICERS, SUPERUSER)),
    **named("brokerage_", "incident holiday snapshot", Powers(STAFF, OFFICERS, OFFICERS, OFFICERS)),
    "brokerage_server": Powers(STAFF, SENIORS, SENIORS, SUPERUSER),
    **named("", "brokerage_import disputes_sweep", Powers(add=OFFICERS)),
    **named("", "brokerage_logevent brokerage_unreadline ledger_entry ledger_handover disputes_mail", Powers()),
    "brokerage_change": Powers(),
    "brokerage_platformlink": Powers(change=SENIORS),
    "brokerage_platformrow": Powers(),
    "brokerage_inference": Powers(change=OFFICERS),
    "brokerage_watchedfile": Powers(),
    "brokerage_watchedfolder": Powers(change=SENIORS),
    "brokerage_columnmapping": Powers(delete=OFFICERS),
    "disputes_desk": Powers(change=SENIORS),
    "disputes_savedreply": Powers(STAFF, OFFICERS, OFFICERS, OFFICERS),
    "disputes_terms": Powers(add=SENIORS, change=SENIORS),
    "disputes_apitoken": Powers(add=SENIORS),
}


def rule_for(name):
    """None for a route that the table does not know."""
    if name in ROUTES:
        return ROUTES[name]
    # Django's unnamed route from an object's old address only redirects to its page.
    if name.endswith("/<path:object_id>/") and "_".join(name.split("/")[1:3]) in MODELS:
        return both(STAFF)
    model, _, page = name.removeprefix("admin:").rpartition("_")
    return MODELS[model].rule(page) if name.startswith("admin:") and model in MODELS else None
