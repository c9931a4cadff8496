"""The drivers' part of the config: sources, and how to read tables.

`section` is the base of every config table. `source` is one port, with its `maps`, `presets` and `signalk_paths`.
`table` describes table files and their columns.
"""

from drivers.settings.section import LocalPath, Positive, Section, read_secret
from drivers.settings.source import Source
from drivers.settings.table import Column, TableFormat

__all__ = ["Column", "LocalPath", "Positive", "Section", "Source", "TableFormat", "read_secret"]
