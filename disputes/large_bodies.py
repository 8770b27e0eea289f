"""The routes that take files: how much, and from whom. Any other route or sender has the small cap."""

from collections.abc import Callable

from django.http import HttpRequest

from brokerage.access.body_caps import LARGEST_BYTES, SMALL_BYTES, LargeBody
from brokerage.access.roles import Role, can_decide, role_of
from brokerage.access.second_factor import is_fully_signed_in
from disputes.api.access import holds_scope
from disputes.models.tokens import Scope
from disputes.workflow.attachments import LARGEST_FILE_MB, MOST_FILES

_ATTACHMENTS_BYTES = MOST_FILES * LARGEST_FILE_MB * 2**20 + SMALL_BYTES
_LOGO_BYTES = 10 * 2**20  # more than a logo may have, so that the form says what is wrong with most that are too large


def _is_client(request: HttpRequest) -> bool:
    return role_of(request.user) is Role.CLIENT


def _is_officer(request: HttpRequest) -> bool:
    return is_fully_signed_in(request) and can_decide(request.user)


def _staff_who_may(permission: str) -> Callable[[HttpRequest], bool]:
    return lambda request: is_fully_signed_in(request) and request.user.is_staff and request.user.has_perm(permission)


def _token_with(scope: Scope) -> Callable[[HttpRequest], bool]:
    return lambda request: holds_scope(request, scope)


ROUTES = {
    **dict.fromkeys(("area:lodge", "area:complaint", "area:appeal"), LargeBody(_ATTACHMENTS_BYTES, _is_client)),
    **dict.fromkeys(
        ("api:complaint-list", "api:message-list", "api:complaint-appeal"),
        LargeBody(_ATTACHMENTS_BYTES, _token_with(Scope.COMPLAINTS_WRITE)),
    ),
    **dict.fromkeys(
        ("admin:disputes_complaint_record", "admin:disputes_complaint_open", "admin:disputes_complaint_step"),
        LargeBody(_ATTACHMENTS_BYTES, _is_officer),
    ),
    "api:import-list": LargeBody(LARGEST_BYTES, _token_with(Scope.EVIDENCE)),
    "admin:brokerage_import_add": LargeBody(LARGEST_BYTES, _staff_who_may("brokerage.add_import")),
    "admin:disputes_desk_change": LargeBody(_LOGO_BYTES, _staff_who_may("disputes.change_desk")),
}
