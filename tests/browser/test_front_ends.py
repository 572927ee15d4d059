"""Other places for a panel: Notebook 7, Voilà, other threads, and a notebook that has lost its kernel.

These have the newest ipykernel, and .ci/check_lowest.py moves a slider under the lowest, 6.
"""

import shutil
import sys

import pytest
from jupyter_lab import (
    KERNEL,
    SERVER,
    TOKEN,
    assert_it_works,
    command,
    new_page,
    notebook,
    press,
    run_all,
    running,
    running_lab,
    wait_for_kernel,
    write_notebook,
)
from playwright.sync_api import expect

from robustlab.course.launcher import kernel_environment, lessons

pytestmark = pytest.mark.slow

PANEL = "from robustlab import panels\npanels.opening()"
LIKE_COLAB = """
import threading
from ipykernel.comm.comm import BaseComm
publish, dropped = BaseComm.publish_msg, []
def from_the_main_thread_only(*args, **kwargs):
    if threading.current_thread() is threading.main_thread():
        return publish(*args, **kwargs)
    dropped.append(args)
BaseComm.publish_msg = from_the_main_thread_only
"""
START_A_LONG_CELL = f"""new Promise(started => {{
    const cell = {KERNEL}.requestExecute({{ code: 'import time; print(flush=True); time.sleep(600)' }});
    cell.onIOPub = message => message.header.msg_type === 'stream' && started();
}})"""


def evaluated(page, expression):
    return page.evaluate(
        f"""async value => {{
            const reply = await {KERNEL}.requestExecute({{ code: '', user_expressions: {{ value }} }}).done;
            return reply.content.user_expressions.value.data['text/plain'];
        }}""",
        expression,
    )


def test_notebook_7(browser, tmp_path):
    shutil.copy(lessons()[0], tmp_path)
    start = [sys.executable, "-m", "notebook", "--JupyterNotebookApp.expose_app_in_browser=True", *SERVER]
    with running(start, tmp_path, environment=kernel_environment()) as address, new_page(browser) as page:
        page.goto(f"{address}/notebooks/{lessons()[0].name}?token={TOKEN}")
        wait_for_kernel(page)
        run_all(page)
        assert_it_works(page)


def test_voila(browser, tmp_path):
    start = [sys.executable, "-m", "voila", shutil.copy(lessons()[0], tmp_path), "--Voila.ip=127.0.0.1"]
    with running(start, tmp_path, environment=kernel_environment()) as address, new_page(browser) as page:
        page.goto(address)
        assert_it_works(page)
        expect(page.get_by_role("button", name="Get real speech")).to_be_visible()
        expect(page.locator(".rl-still:visible")).to_have_count(0)


# Stalls the page while anywidget waits for the first panel's script, which then runs after the deadline.
STALL = """
const [makeTimeout, makeUrl] = [AbortSignal.timeout, URL.createObjectURL];
AbortSignal.timeout = (milliseconds) => {
    const signal = makeTimeout.call(AbortSignal, milliseconds);
    const whenPassed = (done) => signal.addEventListener("abort", () => setTimeout(done));
    if (milliseconds === 2000) window.deadline ??= new Promise(whenPassed);
    return signal;
};
URL.createObjectURL = (blob) => {
    if (blob.type === 'text/javascript' && window.deadline && !window.stalled) {
        window.stalled = true;
        for (const until = performance.now() + 3000; performance.now() < until; );
        blob = new Blob(['await window.deadline; window.missed = true;', blob], { type: blob.type });
    }
    return makeUrl(blob);
};
"""


@pytest.mark.parametrize("trouble", ["a slow processor", "a stall"])
def test_a_panel_starts_on_a_slow_machine(trouble, browser, lab):
    with notebook(browser, lab[0], write_notebook(lab[1] / "slow.ipynb", PANEL)) as page:
        processor = page.context.new_cdp_session(page)
        if trouble == "a stall":
            page.evaluate(f"() => {{ {STALL} }}")
        else:
            processor.send("Emulation.setCPUThrottlingRate", {"rate": 20})
        command(page, "notebook:run-all-cells")
        page.locator(".rl-panel").wait_for()
        processor.send("Emulation.setCPUThrottlingRate", {"rate": 1})  # It has started. Throttling is costly.
        assert_it_works(page)
        expect(page.locator(".rl-still:visible")).to_have_count(0)
        if trouble == "a stall":
            assert page.evaluate("window.missed"), "anywidget no longer has its two-second deadline."


def test_no_message_starts_on_a_background_thread(browser, tmp_path):
    settings = {"apputils-extension/kernels-settings": {"commsOverSubshells": "disabled"}}
    with running_lab(tmp_path, settings=settings) as address:
        name = write_notebook(tmp_path / "lessons/colab.ipynb", LIKE_COLAB, PANEL)
        with notebook(browser, address, name) as page:
            run_all(page)
            assert_it_works(page)
            press(page, "▶ Noisy")
            page.wait_for_function("played.length === 1")
            with page.expect_download():
                press(page, "Export")
            assert evaluated(page, "dropped") == "[]"


def test_callbacks_on_another_thread_than_the_cells(browser, tmp_path):
    """Under ipykernel 7 a panel then answers even while a cell runs."""
    settings = {"apputils-extension/kernels-settings": {"commsOverSubshells": "perCommTarget"}}
    with running_lab(tmp_path, settings=settings) as address:
        name = write_notebook(tmp_path / "lessons/threads.ipynb", PANEL)
        with notebook(browser, address, name) as page:
            run_all(page)
            if evaluated(page, "__import__('ipykernel').version_info >= (7,)") == "True":
                page.evaluate(START_A_LONG_CELL)
            assert_it_works(page)
            page.evaluate(f"{KERNEL}.interrupt()")


def assert_still_until_it_is_run(page):
    expect(page.get_by_text("Choose Run → Run All Cells").first).to_be_visible()
    page.wait_for_timeout(3000)  # For the widgets to find out that they have no model.
    expect(page.locator(".rl-still img[alt*='white noise at 1 dB']")).to_be_visible()
    shown = "".join(page.locator(".jp-OutputArea").all_inner_texts())
    assert "model not found" not in shown and "Loading widget" not in shown and "Export" not in shown
    run_all(page)
    expect(page.locator(".rl-still:visible")).to_have_count(0)


def move_and_save(page, *, with_widget_state):
    assert_it_works(page)
    page.wait_for_selector(".rl-still img[alt*='right at 1 dB'][alt*='MFCC']", state="attached")
    expect(page.locator(".rl-still:visible")).to_have_count(0)
    if with_widget_state:
        command(page, "@jupyter-widgets/jupyterlab-manager:saveWidgetState")
    command(page, "docmanager:save")

    page.reload()  # The kernel lives on, and so does the panel.
    page.locator(".rl-panel").get_by_text("white noise at 1 dB").wait_for()


def test_a_reopened_notebook_shows_its_last_picture_and_says_how_to_run_it(browser, tmp_path):
    with running_lab(tmp_path) as address:
        with notebook(browser, address, lessons()[0].name) as page:
            run_all(page)
            move_and_save(page, with_widget_state=False)
        with notebook(browser, address, lessons()[0].name) as page:
            assert_still_until_it_is_run(page)
            move_and_save(page, with_widget_state=True)
        with notebook(browser, address, lessons()[0].name) as page:
            assert_still_until_it_is_run(page)
