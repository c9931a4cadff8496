"""Readings to KPIs. Nothing here reads a clock, a file or a socket."""
