"""What a command found or did, as lines for a terminal."""

from typing import Any

_NAMES_SHOWN = 10


def worded(report: dict[str, Any]) -> str:
    lines = [str(report.get("name", ""))]
    for key, value in report.items():
        if key == "name" or value in (None, "", [], {}):
            continue
        if isinstance(value, list) and not key.endswith(("symbols", "logins", "_made")):
            lines += [f"  {key.replace('_', ' ')}:", *(f"    {_in_line(entry)}" for entry in value)]
        else:
            lines.append(f"  {key.replace('_', ' ')}: {_in_line(value)}")
    # What a file says must not drive the terminal.
    return "\n".join("".join(letter if letter.isprintable() else " " for letter in line) for line in lines)


def _in_line(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {entry}" for name, entry in value.items())
    if isinstance(value, list):
        return ", ".join(value[:_NAMES_SHOWN]) + (f" and {len(rest):,} more" if (rest := value[_NAMES_SHOWN:]) else "")
    return str(value)
