"""Findings: what the model has learnt, and whether a test confirms it."""

from iborf.ui.starting import loading_code

with loading_code():
    from iborf.ui.panels import finding_panels
    from iborf.ui.shell import open_page

with open_page("global") as page:
    finding_panels.show(page)
