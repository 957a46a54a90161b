"""Running the app without a browser."""

import time

import pytest


def settled(app):
    for _ in range(1200):
        assert not app.run().exception
        if not app.get("progress"):
            return app
        time.sleep(0.1)
    pytest.fail("The background work did not end.")


def click(app, label):
    next(button for button in app.button if button.label == label).click()
    return settled(app)
