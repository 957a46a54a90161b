"""What belongs to one browser, across its tabs and refreshes."""

from __future__ import annotations

import os
import re
import secrets
import threading
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

import streamlit as st

from iborf.launch import SHARED_VARIABLE
from iborf.ui.state.jobs import Job, JobQueue, Work

if TYPE_CHECKING:  # The first screen must not wait for these.
    from iborf.study.keeping import KeptFit
    from iborf.ui.state.results import Loaded
    from iborf.ui.state.settings import Settings
    from iborf.ui.state.sources import Source

COOKIE = "iborf_browser"
MEMORY_VARIABLE = "IBORF_MEMORY_MB"
DEFAULT_MEMORY_MB = 2000
MOST_BROWSERS = 1000


@dataclass(eq=False)
class Browser:
    """Holds keys only. Data and models live in the queue, under its memory budget."""

    token: str
    queue: JobQueue
    uploads: dict[str, Source] = field(default_factory=dict)
    cancelled: set[Hashable] = field(default_factory=set)
    last_good: dict[str, Settings] = field(default_factory=dict)
    """By source name: the settings of the last fit that was shown."""
    last_address: dict[str, str] = field(default_factory=dict)
    to_predict: Source | None = None
    kept_fits: dict[Hashable, KeptFit] = field(default_factory=dict)
    """By the key of a fit: where it can be read, in place of being fitted."""

    def want(self, key: Hashable, lane: str, work: Work) -> Job | None:
        """The job with this key, started if need be; None if this browser has cancelled it."""
        return None if key in self.cancelled else self.queue.submit(key, self.token, lane, work)

    def asked_for(self, key: Hashable) -> bool:
        job = self.queue.find(key)
        return job is not None and self.token in job.owners

    def cancel(self, key: Hashable) -> None:
        self.cancelled.add(key)
        self.queue.release(key, self.token)

    def retry(self, key: Hashable) -> None:
        self.cancelled.discard(key)
        self.queue.release(key, self.token)

    def hold(self, loaded: Loaded, kind: str) -> Source:
        """Keep an upload under a name that only this browser can look up."""
        from iborf.ui.state.sources import Source

        name = f"{kind}-{secrets.token_hex(4)}"
        title = f"{loaded.data.name} ({kind})"
        if same := sum(source.title.startswith(title) for source in self.uploads.values()):
            title += f" {same + 1}"
        source = Source(name, title, "", ("upload", self.token, name))
        self.queue.keep(source.key, loaded)
        return source


def is_shared() -> bool:
    """Whether the server is open to other computers. Then it neither keeps nor lists studies."""
    is_local = st.get_option("server.address") in ("127.0.0.1", "localhost", "::1")
    return bool(os.environ.get(SHARED_VARIABLE)) or not is_local


def _budget_bytes() -> int:
    megabytes = os.environ.get(MEMORY_VARIABLE, "")
    return 10**6 * (int(megabytes) if megabytes.isdecimal() else DEFAULT_MEMORY_MB)


# Not in st.cache_resource, which anyone's "Clear cache" would empty.
QUEUE = JobQueue(_budget_bytes())
_browsers_lock = threading.Lock()


@lru_cache(MOST_BROWSERS)
def _browser(token: str) -> Browser:
    return Browser(token, QUEUE)


def this_browser() -> Browser:
    """Known by a random cookie, so that a copied URL does not open someone's upload."""
    if "browser_token" not in st.session_state:
        cookie = st.context.cookies.get(COOKIE)
        is_ours = isinstance(cookie, str) and re.fullmatch("[0-9a-f]{32}", cookie)
        st.session_state.browser_token = cookie if is_ours else secrets.token_hex(16)
    with _browsers_lock:  # Two tabs that arrive at once must get the same one.
        return _browser(st.session_state.browser_token)


def remember(browser: Browser) -> None:
    script = f'document.cookie = "{COOKIE}={browser.token}; path=/; SameSite=Strict";'
    st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)
