"""Readers of ticks, bars and depth."""
