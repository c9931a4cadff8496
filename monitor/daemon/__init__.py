"""The long-running process.

`starting` makes the `daemon`, which runs its tasks under a `supervisor`, and answers `systemd` and `signals`.
`recording` stores samples and periods, dated by `timekeeping`. The `verdict_updater` turns them into the verdict, as a
`worker` can in another process. `health` reports status and alerts, `page_feed` supplies the page, and `memory` keeps
the process small. The `demo` runs it all on `simulated_ports`.
"""
