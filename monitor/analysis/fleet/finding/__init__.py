"""Which ships the input holds. This runs where the files are, and keeps no measurements in memory.

`search` goes through the paths, and lists each as a `found_ship`. It looks into `tables` and `stores`, and sets each
ship's share of a table aside as `ship_rows`. `names` tells when two names are one ship's, and makes the ids.
"""
