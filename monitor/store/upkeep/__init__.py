"""Keeping the store's file whole and small.

`retention` limits its size, and `backups` copies it. `disk_faults` tells a full disk from damage. For the first there
are `unstored_samples`, and for the second `recovery` with `page_salvage`.
"""
