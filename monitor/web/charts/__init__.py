"""What the interactive charts show, as plain data. The scripts in static/scripts draw it.

`routes` serves the `trend`, `speed_power`, a `day`'s periods and the `channels`' history, on board and ashore alike.
"""
