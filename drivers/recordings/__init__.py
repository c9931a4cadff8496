"""Recorded files, and instrument logs in particular.

`input_file` opens any file within the `size_limits`. `instrument_log` reads a log as if its lines were arriving, with
`wrapped_sentences` for those that another program wrote, and dates them by their `stamps` and the `log_clock`.
`raw_lines` writes the daemon's own logs.
"""
