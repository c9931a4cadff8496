"""How the daemon is doing: `checks` of its sources and outputs, the `alerts` that they raise, and its `status`."""
