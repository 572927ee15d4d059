"""What every lesson has, and that the glossary and the bibliography serve them all."""

import json
import re
from xml.etree import ElementTree

import pytest
from support import cells

from robustlab.course import diagram, place
from robustlab.course.launcher import lessons, pages

each_lesson = pytest.mark.parametrize("lesson", lessons(), ids=lambda path: path.stem)


def prose(page):
    return "\n".join(cells(page, "markdown"))


def reference(name):
    return prose(lessons()[0].with_name(f"{name}.ipynb"))


@pytest.mark.parametrize("page", pages(), ids=lambda path: path.stem)
def test_a_page_is_committed_clean_and_its_links_lead_where_they_say(page):
    notebook = json.loads(page.read_text("utf-8"))
    assert not any(cell.get("execution_count") for cell in notebook["cells"])
    assert any(cell.get("outputs") for cell in notebook["cells"]) == (page.stem == "tour")
    assert "widgets" not in notebook["metadata"] and ".ipynb)(" not in prose(page)
    for text, target in re.findall(r"\[([^]]+)\]\((.+?\.ipynb)\)", prose(page)):
        assert page.with_name(target).exists()
        assert all(int(number) == int(target[:2]) for number in re.findall(r"\d+", text))


@each_lesson
def test_a_lesson_has_all_its_parts(lesson):
    text = prose(lesson)
    assert "**Goals.**" in cells(lesson, "markdown")[0] and text.count("<summary>Answer") >= 2
    assert all(part in text for part in ("$$", "A solution", "## Summary", "## Sources"))
    assert lesson == lessons()[0] or f"]({lesson.name})" in prose(lessons()[0])


@each_lesson
def test_a_lesson_has_its_place_and_a_diagram(lesson):
    calls = re.findall(r"^((diagram|place)\(.*\))$", "\n".join(cells(lesson, "code")), re.MULTILINE)
    assert {kind for _, kind in calls} == {"diagram", "place"}
    for call, _ in calls:
        html = eval(call, {"diagram": diagram, "place": place})._repr_html_()
        drawing = ElementTree.fromstring(re.search("<svg.*</svg>", html, re.DOTALL)[0])
        assert drawing.get("aria-label") and "currentColor" in html


def test_the_bibliography_holds_just_what_the_lessons_cite():
    cited = {
        (*source, lesson.name)
        for lesson in lessons()
        for source in re.findall(
            r"^- (\w+).*? \((\d{4})\), \S", prose(lesson).partition("## Sources")[2], re.M
        )
    }
    listed = {
        (author, year, target)
        for author, year, rest in re.findall(
            r"^- \*\*(\w+).*?\((\d{4})\)(.*)", reference("bibliography"), re.M
        )
        for target in re.findall(r"\]\((.+?)\)", rest)
    }
    assert cited == listed and {name for *_, name in cited} == {lesson.name for lesson in lessons()}


def test_the_glossary_lists_every_abbreviation_that_a_lesson_uses():
    table = reference("glossary").partition("## Abbreviations")[2].partition("## Terms")[0]
    listed = set(re.findall(r"\w+", " ".join(re.findall(r"^\| (.+?) \|", table, re.MULTILINE))))
    used = set()
    for lesson in lessons():
        text = prose(lesson).partition("## Sources")[0]  # The bibliography spells out the conferences.
        text = re.sub(r"```.*?```|`.*?`|\$\$.*?\$\$|\$.*?\$", "", text, flags=re.DOTALL)
        used.update(re.findall(r"\b([A-Z]{2,}\d*)s?\b", text))
    assert {"WER", "VAD", "STFT", "VTLN"} <= used and used - listed == set()


def test_the_glossary_has_the_terms_that_a_paper_takes_for_granted():
    terms = re.findall(r"^\| (.+?) \|", reference("glossary"), re.MULTILINE)
    expected = {"emission likelihood", "forced alignment", "forward-backward", "data augmentation", "epoch"}
    assert expected <= set(terms) and len(terms) == len(set(terms))


@each_lesson
def test_a_lesson_has_no_private_word_for_a_standard_term(lesson):
    private = r"\b(?:shares?|twins?|spoil\w*|bends?|bells?|voice warping|word penalty)\b"
    assert re.findall(private, prose(lesson), re.IGNORECASE) == []


def test_each_term_of_the_glossary_is_in_the_lesson_that_it_names():
    terms = re.findall(r"^\| (.+?) \|.*\]\((.+?)\) \|$", reference("glossary"), re.MULTILINE)
    assert len(terms) > 80
    assert [term for term, name in terms if term.lower() not in reference(name[:-6]).lower()] == []
