"""Stands for the package `monitor.insight.outlook`, whose modules are now in `monitor.insight.planning`."""

__name__ = "monitor.insight.outlook"  # by which `from … import module` looks for a module
__path__: list[str] = []
