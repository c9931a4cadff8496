"""Opens a page in the user's browser."""

import os
import sys
import threading
import webbrowser


def open_in_browser(url: str) -> None:
    """Open the page if there is a desktop. Without one, a text browser would cover the command's output."""
    if sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
