"""FIX 4.2 to 4.4 message logs."""
