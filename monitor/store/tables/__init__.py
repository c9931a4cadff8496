"""What the store holds, a file for each kind.

`samples` (compressed by `sample_packing`) are cut into `periods` and `iso_blocks`. Those give the `daily_sums`, of
which an `unpacked_copy` is kept. The `logbook` has what people entered. `imports` has the samples that came from files,
and `time_spans` tells which of them overlap the live record.
"""
