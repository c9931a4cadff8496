"""From column names to channels.

`header` finds the row of names, and `stated_units` the units in it. For columns that no config names, `vocabulary`
knows the words, `meanings` says what they add up to, and `suggestions` gives the channels.
"""
