"""Where the app's own files are."""

from iborf.launch import APP_FOLDER

ASSETS = APP_FOLDER / "assets"
