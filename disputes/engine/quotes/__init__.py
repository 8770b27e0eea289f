"""What the quotes prove: which are valid, which is in force, and what a deal was worth."""
