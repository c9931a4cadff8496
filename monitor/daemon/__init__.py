"""The long-running process: its tasks, signals and health."""
