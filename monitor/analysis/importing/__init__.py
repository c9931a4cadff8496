"""Putting past logs and tables into a ship's store, and taking them out again.

`jobs` has what the command does. It stores the samples by `staging`, refuses another ship's by `store_comparison`, and
tells by `tally` what became of each row.
"""
