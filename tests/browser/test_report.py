import csv
import json

import pytest
import soundfile
from support import robustlab

pytestmark = pytest.mark.slow

HOSTILE = "<img src=x onerror=alert(1)>&amp;$^$"


def test_a_report_stands_alone_plays_its_sounds_and_keeps_text_as_text(browser, strings, tmp_path):
    with (tmp_path / "talks.csv").open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["path", "text", "speaker"])
        for number, item in enumerate([item for item in strings.test if len(item.words) > 3][:4]):
            name = f"{number} &lt; 'quoted' #.wav"
            soundfile.write(tmp_path / name, item.utterance().samples, 8000)
            rows.writerow([name, f"{item.word} </q><script>alert(2)</script>", f"{HOSTILE}{number % 2}"])
    (tmp_path / "mine.py").write_text(
        "import robustlab as rl\n"
        f"loud = rl.External(lambda x, rate: {HOSTILE!r} + ' no' * int(200 * x.std()), name={HOSTILE!r})\n"
        "def mute(samples, rate): return ''\n"
    )
    arguments = ["--method", "mine:loud", "mine:mute", "--enhance", "none", "wiener", "--snr", "clean", "0"]
    arguments += ["--corpus", "talks.csv", "--quality", "--json", "--report", "report.html"]
    done = robustlab("evaluate", *arguments, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)

    page, events = browser.new_page(), []
    page.on("dialog", lambda dialog: events.append(dialog.message))
    page.on("console", lambda message: events.append(message.text))
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    address = (tmp_path / "report.html").as_uri()
    page.goto(address)

    def table(number):
        lines = page.locator("table").nth(number).locator("tbody tr").all()
        return [line.locator("td").all_inner_texts() for line in lines]

    figures, enhancing, _, speakers = map(table, range(4))
    assert [float(row[3]) for row in figures] == pytest.approx([row["wer"] for row in results], abs=0.06)
    assert figures[0][0] == HOSTILE and {row[0] for row in speakers} == {HOSTILE + "0", HOSTILE + "1"}
    assert float(enhancing[1][3].replace("−", "-")) == pytest.approx(
        results[3]["wer"] - results[2]["wer"], abs=0.1
    )
    assert results[3]["wer"] < results[2]["wer"] - 10
    assert page.locator("img").evaluate_all("all => all.map(image => image.naturalWidth > 0)") == [True, True]
    worst = page.locator("article").first
    assert all(text in worst.inner_text() for text in ("&lt; 'quoted' #.wav", "<script>alert(2)", HOSTILE))
    assert worst.locator(".wrong").count() > 3
    worst.locator("h4").click()
    assert worst.locator("audio").evaluate("async sound => (await sound.play(), sound.duration)") > 1
    assert events == [address] and page.locator("script").count() == 0
