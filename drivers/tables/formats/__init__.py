"""File formats, each giving its first rows as text and then `batch`es of columns.

`detection` chooses among `delimited` text (also in a `zip_archive`), a `workbook`, `parquet` and a table `in_memory`.
The `_size` files refuse one that would unpack to a huge size, and `workbook_formulas` finds cells that only look blank.
"""
