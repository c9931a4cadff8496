"""The long-running process.

The `daemon` runs its tasks under a `supervisor`, and answers `systemd` and `signals`. `recording` stores samples and
periods, dated by `timekeeping`. The `verdict_updater` follows, with a `worker` for a long history. `health` and
`page_feed` tell of it all. The `demo` runs it on `simulated_ports`.
"""
