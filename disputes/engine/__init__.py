"""The pure heart: `adjudicate(case) -> Verdict`. No Django, database or clock."""
