"""Samples to periods of steady running.

The `segmenter` runs this stage. Samples under a minute apart are cut into `bins`, using `bin_statistics` and averaging
out the `seaway`, and `from_bins` joins those into periods. Slower rows become periods in `from_rows`. `silent_sensors`
tracks sensors that give no value. `iso_blocks` cuts the ten-minute blocks of ISO 19030 instead.
"""
