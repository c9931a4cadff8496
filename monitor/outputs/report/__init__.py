"""Results as HTML without scripts, for report.html, for notebooks and for the page.

`plots` are drawn as an `svg_chart`, `render` fills the templates, and `document` makes whole files of them.
"""
