"""For older links: the Series page, with its comparison open."""

from iborf.ui.starting import loading_code

with loading_code():
    from iborf.ui.panels import series_panels
    from iborf.ui.shell import open_page

with open_page("local") as page:
    series_panels.show(page, series_panels.COMPARE)
