"""Keeps other clients' log lines out of a case's files, which go to the client and the ombudsman."""

import csv
import io
import tomllib
from collections.abc import Mapping

import tomli_w

from disputes.engine import comments


def withholding_others_lines(files: Mapping[str, bytes], case_file: str) -> dict[str, bytes]:
    """An unread line that is not known to be the account's keeps only the numbers by which it bears on the case."""
    case = tomllib.loads(files[case_file].decode())
    login = case["account"]["login"]
    others = [line for log in case.get("log", ()) for line in log.get("unread", ()) if line.get("login") != login]
    if not others:
        return dict(files)
    rows = (row for log in case["log"] for row in csv.DictReader(io.StringIO(files[log["file"]].decode(), newline="")))
    numbers = {login, *case["complaint"].get("tickets", ()), *(row.get("ticket") or "" for row in rows)}
    numbers |= {each["ticket"] for each in case["account"].get("holdings", ())}
    for line in others:
        named = sorted(each for each in numbers if comments.names(line["text"], each))
        line["text"] = " ".join(["Withheld, as it may be another client's. It names", *(f"#{each}" for each in named)])
        line.pop("login", None)
    return {**files, case_file: tomli_w.dumps(case).encode()}
