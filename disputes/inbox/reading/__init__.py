"""What a raw mail says. No Django, no clock, and no trust in the sender."""
