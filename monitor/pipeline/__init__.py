"""Readings to normalised periods. Nothing here reads a clock, a file or a socket.

The data goes through `sampling`, `periods` and `normalise`, as rows of a `frame` with the names in `columns`. `kpis`
describes what is reported of a period, and `reasons` why one is rejected. `whole_record` runs the stages on recorded
data, and `current_running` on the last minutes. `robust_curve` fits a curve against speed, and `times` writes times as
text.
"""
