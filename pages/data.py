"""Pick or upload data, and look at it."""

from iborf.ui.starting import loading_code

with loading_code():
    from iborf.ui.panels import data_panels
    from iborf.ui.shell import open_page

with open_page("data") as page:
    data_panels.show(page)
