"""What users give to be analysed.

`arguments` takes a program's data and config. `paths` finds the files, and `input_files` reads them as one run of
samples, with `log_replay` for instrument logs. `event_table` reads a list of cleanings.
"""
