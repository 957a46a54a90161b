"""`iborf app`: serve the app."""

from argparse import Namespace

from iborf.launch import run_app


def app(arguments: Namespace) -> None:
    run_app(arguments.port, arguments.data, arguments.public_url, arguments.scheduler)
