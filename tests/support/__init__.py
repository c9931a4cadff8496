"""Rigs and builders that the tests share."""
