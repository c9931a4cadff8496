"""A fleet's results. The `ranking` orders the ships. It becomes `text`, the `page`, and the `files` that hold both."""
