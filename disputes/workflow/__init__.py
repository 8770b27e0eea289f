"""The way of a complaint, a module to each step: intake, investigation, review, settlement, correspondence."""
