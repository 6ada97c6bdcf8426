"""The rough map that a large model shows before its exact one."""

import threading

import numpy as np
import pytest

from tests.web.tabs import Tab, closing, new_road
from trafficeq.workflows.editing import answers


@pytest.fixture
def exact_answer(monkeypatch):
    """The example town counts as large, and its exact answer waits until this is set."""
    allowed, real = threading.Event(), answers.compare_in_full
    monkeypatch.setattr(answers, "MANY_LINKS", 1)
    monkeypatch.setattr(answers, "compare_in_full", lambda *a: allowed.wait(30) and real(*a))
    yield allowed
    allowed.set()


def until_provisional(tab):
    reply = tab.start("answer", view="change")
    while "provisional" not in reply:
        reply = tab.served.call("job", kind="wait", job=reply["job"])
    return reply


@pytest.mark.parametrize("change", [closing("44"), new_road("s04", "n44")])
def test_a_marked_map_comes_first_and_is_like_the_exact_one(serve, town, exact_answer, change):
    tab = Tab(serve(town))
    tab.add(change)

    reply = until_provisional(tab)
    exact_answer.set()
    rough, exact = reply["provisional"], tab.finish(reply)["map"]

    assert rough["caption"].startswith("Provisional") and "Provisional" not in exact["caption"]
    assert "user_benefit" not in reply and rough["shape"] == exact["shape"]
    (first,), (last,) = rough["data"]["views"], exact["data"]["views"]
    assert first["closed"] == last["closed"] and first["share"] != last["share"]
    assert np.corrcoef(first["share"], last["share"])[0, 1] > 0.9


def test_the_exact_answer_is_the_same_without_it(serve, town, exact_answer):
    exact_answer.set()
    benefits = []
    for view in ("change", "flows"):
        tab = Tab(serve(town))
        tab.add(closing("44"))
        benefits.append(tab.answer(view=view)["user_benefit"])

    assert benefits[0] == benefits[1]


def test_the_page_marks_it_until_the_exact_map_replaces_it(serve, browser, town, exact_answer):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(serve(town).address)
        page.wait_for_selector("body:not(.outdated)")
        edit = "async (c) => (await import('editor/session.js')).session.add(c)"
        page.evaluate(edit, closing("44"))

        page.wait_for_selector("body.provisional.outdated")
        assert page.inner_text("#caption").startswith("Provisional")
        exact_answer.set()
        page.wait_for_selector("body:not(.provisional):not(.outdated)")
        assert page.inner_text("#caption") == "Change from the base"
