"""Stands in for the browser: it asks a panel what static/session.js would."""

import io
import json
import zipfile


class Page:
    def __init__(self, panel):
        self.panel = panel
        self.board = panel._board
        self.plan = panel._link.layout()
        self.shown = {}
        self.ahead = []
        self.outbox = []
        self.ask()

    def ask(self, content=None, **question):
        seen = [self.shown.get(view, {}).get("stamp") for view in range(len(self.plan["views"]))]
        plain = {"client": "test", "serial": 0, "seen": seen, "lacks": [], "ahead": []}
        state, buffers = self.panel._link.answer(plain | question, [] if content is None else [content])
        self.state = json.loads(json.dumps(state, allow_nan=False))
        self.shown |= {picture["view"]: picture for picture in self.state["pictures"]}
        self.ahead += self.state["ahead"]
        self.outbox += [buffers[item["buffer"]] for item in self.state["outbox"]]
        return self

    def settle(self):
        self.board.tasks.wait()
        for view in self.board.views:
            view.wait()
        return self.ask()

    def move(self, **changes):
        return self.ask(changes=changes).settle()

    def do(self, action, content=None, **details):
        return self.ask(content, action={"do": action} | details).settle()

    def press(self, label):
        return self.do("press", label=label)

    def upload(self, name, content, piece=10**6):
        for start in range(0, max(len(content), 1), piece):
            details = {"control": "own_recording", "name": name, "start": start, "size": len(content)}
            self.do("upload", content[start : start + piece], **details)
        return self

    def exported(self):
        assert self.do("export").state["error"] is None
        return zipfile.ZipFile(io.BytesIO(self.outbox[-1]))

    def picture(self, place=0):
        return self.shown[self.board.views.index(self.board.tab.views[place])]

    def chart(self, place=0):
        assert self.picture(place)["error"] is None
        return self.picture(place)["chart"]

    def chosen(self, control):
        """The label that a menu shows."""
        options = self.state["controls"][control]["options"]
        return next(option["label"] for option in options if option["value"] == self.state["values"][control])
