"""Changing a config file on someone's behalf.

`config_file` reads and saves it, `broken_lines` finds what is not TOML, `private` says what may be neither shown nor
changed, and `comments` writes new settings into the old text.
"""
