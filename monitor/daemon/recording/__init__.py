"""From live readings into the store.

The `sample_recorder` stores each second, through the `sample_buffer`. The `period_recorder` stores the periods that
those complete. `housekeeping` looks after the files.
"""
