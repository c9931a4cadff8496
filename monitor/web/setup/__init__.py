"""The page at /setup, which makes and changes the config.

The `routes` are served by the daemon, or by their own `server` until there is one. They pass each action to the
`editor`, which turns the `form` into settings, puts the `faults` beside their fields, and saves. `listening` shows what
a port sends, and `field_naming` reads a format that hullwatch does not know. The `view` draws it all.
The browser never gets the file's text.
"""
