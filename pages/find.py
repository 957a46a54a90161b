"""Search, filter and sort the series."""

from iborf.ui.starting import loading_code

with loading_code():
    from iborf.ui.panels import find_panels
    from iborf.ui.shell import open_page

with open_page("find") as page:
    fit = page.require_fit()
    find_panels.filters(page, fit)
    find_panels.matches(page, fit)
