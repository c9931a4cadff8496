"""Keeping the store's file whole and small.

`retention` limits its size, and `backups` copies it. `disk_faults` tells a full disk from damage. `unstored_samples`
keeps what a full disk could not take, and `recovery`, with `page_salvage`, rebuilds a damaged file.
"""
