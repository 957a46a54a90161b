"""How well the model does, and its settings."""

from iborf.ui.starting import loading_code

with loading_code():
    from iborf.ui.panels import model_panels
    from iborf.ui.shell import open_page

with open_page("model") as page:
    model_panels.show(page)
