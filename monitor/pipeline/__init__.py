"""Readings to normalised periods. Nothing here reads a clock, a file or a socket.

The data goes through `sampling`, `periods` and `normalise`, as rows of a `frame` with the names in `columns`. `kpis`
describes what is reported of them, and `reasons` why one is not. `whole_record` runs the stages on recorded data, and
`current_running` on the last minutes.
"""
