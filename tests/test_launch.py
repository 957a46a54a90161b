import pytest

from iborf import InputError
from iborf.launch import proxy_options


def test_a_public_address_is_allowed_beside_loopback_and_the_binding_is_left_alone():
    assert proxy_options("https://Lab.example.org:8443/tools/iborf/") == [
        "--server.allowedHosts=localhost",
        "--server.allowedHosts=127.0.0.1",
        "--server.allowedHosts=lab.example.org",
        "--server.corsAllowedOrigins=https://lab.example.org:8443",
        "--server.baseUrlPath=tools/iborf",
        "--server.headless=true",
    ]


@pytest.mark.parametrize("url", ["", "example.org", "https://", "https://*", "https://a.org/?b"])
def test_what_is_no_web_address_is_refused(url):
    with pytest.raises(InputError, match="--public-url"):
        proxy_options(url)
