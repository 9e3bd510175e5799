import os
import re
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        (pytest.fail if os.environ.get("PROPAGULE_REQUIRE_BROWSER") else pytest.skip)("no chromium")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def tab(browser):
    """Opens pages, which must neither log an error nor ask for anything beyond this computer."""
    context, faults = browser.new_context(viewport={"width": 1366, "height": 768}), []

    def screen(route):
        url = urlsplit(route.request.url)
        if url.scheme == "file" or url.hostname == "127.0.0.1":
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    def opened(address):
        page = context.new_page()
        page.on("console", lambda x: x.type == "error" and faults.append(x.text))
        page.on("pageerror", faults.append)
        page.on("websocket", lambda x: "//127.0.0.1:" in x.url or faults.append(x.url))
        page.goto(address)
        return page

    context.route("**/*", screen)
    yield opened
    context.close()
    assert faults == []


@pytest.fixture(scope="module")
def viewer():
    """Starts `propagule view`, and gives its address."""
    servers = []

    def start(scenario):
        arguments = ["view", str(scenario), "--no-open", "--port", "0", "--seed", "1"]
        command = [sys.executable, "-m", "propagule", *arguments]
        servers.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return re.search(r"http://127.0.0.1:\d+", servers[-1].stdout.readline())[0]

    yield start
    for server in servers:
        server.kill()
        server.communicate()
