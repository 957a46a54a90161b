"""Pick or upload data, and look at it."""

from iborf.ui.panels import data_panels
from iborf.ui.shell import open_page

with open_page("data") as page:
    data_panels.next_step(page)
    data_panels.upload(page)
    if page.loaded:
        data_panels.overview(page, page.loaded)
        data_panels.series_by_class(page, page.loaded)
