"""What every route does alike: JSON in and out, pages, and one shape of error."""

import json
import logging
import re
from collections.abc import Iterator, Mapping
from typing import IO, Any

from django.core.exceptions import SuspiciousOperation
from django.http import Http404
from rest_framework import exceptions
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.pagination import Cursor, CursorPagination
from rest_framework.parsers import BaseParser
from rest_framework.request import Request
from rest_framework.response import Response

from brokerage.market.errors import InputError
from disputes.blobs import BlobDamaged
from disputes.personal_area import allowance
from disputes.workflow.errors import Invalid, KeyReused, WorkflowError

logger = logging.getLogger(__name__)
LARGEST_JSON_BYTES = 2**20


class JsonParser(BaseParser):
    """Unlike the framework's, it takes UTF-8 only, and refuses what is too long or too deeply nested to read."""

    media_type = "application/json"

    def parse(self, stream: IO[bytes], media_type: str | None = None, parser_context: Any = None) -> Any:
        if len(body := stream.read(LARGEST_JSON_BYTES + 1)) > LARGEST_JSON_BYTES:
            raise exceptions.ParseError("The JSON is longer than 1 MiB. Send files as multipart/form-data.")
        try:
            fields = json.loads(body.decode("utf-8-sig"))
        except (ValueError, RecursionError) as error:
            raise exceptions.ParseError(f"The body is not JSON in UTF-8: {error}") from None
        if not isinstance(fields, dict):
            raise exceptions.ParseError("The body must be a JSON object.")
        return fields


class AlwaysJson(DefaultContentNegotiation):
    """A caller who accepts only a PDF still gets the letter, and any error in JSON."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type


class Pages(CursorPagination):
    """By cursor, so that a caller who works through a list while it changes skips nothing."""

    ordering = "-pk"
    page_size = 50
    page_size_query_param = "page_size"
    page_size_query_description = "50 by default, 200 at most."
    max_page_size = 200

    def decode_cursor(self, request: Request) -> Cursor | None:
        cursor = super().decode_cursor(request)
        if cursor and cursor.position is not None and not re.fullmatch(r"[0-9]{1,18}", str(cursor.position)):
            raise exceptions.NotFound(self.invalid_cursor_message)
        return cursor


class PagesFromOldest(Pages):
    ordering = "pk"


def answer_error(error: Exception, context: Mapping[str, Any]) -> Response | None:
    match error:
        case Invalid():
            return _invalid(error.problems)
        case exceptions.ValidationError():
            return _invalid(error.detail if isinstance(error.detail, dict) else {"body": error.detail})
        case KeyReused():
            return _error(409, "key_reused", str(error))
        case WorkflowError():
            return _error(409, "conflict", str(error))
        case allowance.Exceeded():
            return _error(429, "throttled", str(error))
        case InputError():
            return _error(400, "invalid", str(error))
        case SuspiciousOperation():
            return _error(400, "parse_error", "The request has too many fields or files, or a field that is too long.")
        case Http404():
            return _error(404, "not_found", "There is no such thing, or it is not this token's to see.")
        case BlobDamaged():
            logger.error("Cannot serve a file: %s", error)
            return _error(503, "file_damaged", "The stored file is missing or damaged. Restore it from a backup.")
        case exceptions.APIException():
            response = _error(error.status_code, error.default_code, str(error.detail))
            if challenge := getattr(error, "auth_header", None):
                response["WWW-Authenticate"] = challenge
            return response
    return None


def _error(status: int, code: str, detail: str, **more: Any) -> Response:
    return Response({"code": code, "detail": detail, **more}, status=status)


def _invalid(problems: Mapping[Any, Any]) -> Response:
    fields = {name: list(dict.fromkeys(_sentences(each))) for name, each in problems.items()}
    return _error(400, "invalid", f"Check {', '.join(fields)}.", fields=fields)


def _sentences(problem: Any) -> Iterator[str]:
    if isinstance(problem, dict | list):
        for each in problem.values() if isinstance(problem, dict) else problem:
            yield from _sentences(each)
    else:
        yield str(problem)
