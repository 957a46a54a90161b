"""Bring your data, with no example on the page."""

from iborf.ui.panels import welcome_panels

welcome_panels.bring_data()
