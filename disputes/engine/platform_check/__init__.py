"""Sets the replay against the figures that the platform printed, and doubts what rests on a wrong setting."""
