"""Samples to periods of steady running.

The `segmenter` cuts quick samples into `bins` (with `bin_statistics`, after the `seaway` is averaged out) and joins
those `from_bins`. Slow ones become periods `from_rows`. It follows `silent_sensors`. `iso_blocks` is ISO 19030's own
cut.
"""
