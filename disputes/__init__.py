"""The way of a complaint: intake, investigation, review, settlement and letters."""
