"""Open the browser's microphone, and see that it is really off."""

import re

from jupyter_lab import press
from playwright.sync_api import expect

WATCH_TRACKS = """() => {
    const open = MediaDevices.prototype.getUserMedia.bind(navigator.mediaDevices);
    navigator.mediaDevices.getUserMedia = async (wanted) => {
        const stream = await open(wanted);
        [window.track] = stream.getTracks();
        return stream;
    };
}"""


def open_microphone(page):
    press(page, "● Open microphone")
    expect(page.locator(".rl-on-air")).to_be_visible()
    expect(page.locator(".rl-headline").first).to_have_text(re.compile("Listening|Speech"))


def assert_off(page):
    page.wait_for_function("track.readyState === 'ended'")
    expect(page.locator(".rl-on-air")).to_have_count(0)
