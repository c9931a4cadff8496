"""Bytes to readings. Knows nothing of fouling."""
