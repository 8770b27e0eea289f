"""Adds to the OpenAPI schema what every route has in common: its scope, its errors and the Idempotency-Key."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter

from disputes.api import idempotency

_ERRORS = {
    "400": "The request is malformed, or `fields` says what is wrong with each field.",
    "401": "The token is missing, unknown, expired or revoked.",
    "403": "The token lacks the scope.",
    "404": "There is no such thing, or it is not this token's to see.",
}
_ERRORS_OF_CHANGES = {
    "409": "The key was used for another request, or the resource has moved on.",
    "413": "The body is larger than this route takes.",
    "415": "The body is not of a type listed here.",
}


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = "disputes.api.access.BearerAuthentication"
    name = "token"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class Schema(AutoSchema):
    view: Any

    def get_description(self) -> str:  # type: ignore[override]
        return f"Needs the scope `{self.view.scope_for(self.method)}`."

    def get_override_parameters(self) -> list[Any]:
        about = "The same key and body again changes nothing more, and gives the same resource."
        key = OpenApiParameter(idempotency.HEADER, str, "header", description=about, pattern=idempotency.KEY_PATTERN)
        return [key] if self.method == "POST" else []

    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        from disputes.api.shapes import ErrorSerializer

        if operation := super().get_operation(*args, **kwargs):
            content = {"application/json": {"schema": self.resolve_serializer(ErrorSerializer, "response").ref}}
            errors = _ERRORS | (_ERRORS_OF_CHANGES if self.method == "POST" else {})
            operation["responses"] |= {code: {"description": text, "content": content} for code, text in errors.items()}
            if too_many := operation["responses"].get("429"):
                too_many["description"] = "The client has sent too many complaints, messages or files lately."
        return operation
