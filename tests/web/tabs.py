"""A tab of the editor without a browser: it asks the server what the page would."""

import json
import secrets

import trafficeq


class Tab:
    def __init__(self, served, scheme=""):
        self.served, self.id, self.said = served, secrets.token_hex(4), ""
        self.turn_to("open", scheme)

    def turn_to(self, kind, scheme=""):
        self.scheme = self.served.call("scheme", kind=kind, tab=self.id, scheme=scheme)["scheme"]

    def open(self, name):
        self.turn_to("open", next(each["id"] for each in self.listed() if each["name"] == name))

    def listed(self):
        return self.served.call("scheme", kind="list")["schemes"]

    @property
    def changes(self):
        return self.scheme["changes"]

    @property
    def words(self):
        return [row["words"] for row in self.scheme["rows"]]

    @property
    def contents(self):
        return {key: self.scheme[key] for key in ("version", "changes")}

    @property
    def seen(self):
        own = {key: self.scheme[key] for key in ("revision", "name", "description")}
        return own | self.contents | {"tab": self.id, "scheme": self.scheme["id"]}

    def edit(self, kind, **more):
        message = self.seen | {"kind": kind} | more
        reply = self.served.call("edit", **{"edit": secrets.token_hex(4)} | message)
        self.scheme, self.said = reply.get("scheme", self.scheme), reply.get("said", "")
        return reply

    def add(self, change):
        reply = self.edit("add", change=change)
        assert "refused" not in reply, reply["refused"]

    def remove(self, position):
        return self.edit("remove", old=self.changes[position])

    def start(self, kind, **more):
        return self.served.call("job", kind=kind, **self.seen | more)

    def finish(self, reply):
        while "job" in reply:
            reply = self.served.call("job", kind="wait", job=reply["job"])
        return reply

    def answer(self, **more):
        return self.finish(self.start("answer", **more))

    @property
    def benefit(self):
        return self.answer().get("user_benefit", 0.0)

    def card(self, kind, **more):
        return self.served.call("card", kind=kind, **self.contents, **more)

    def stretches(self, link):
        return [each["stretch"] for each in self.card("road", link=link)["directions"]]


def new_road(start, end, **more):
    link = {"from": start, "to": end, "capacity": 1200, "free_speed": 70}
    return {"action": "add", "links": [link], "both_directions": True, **more}


def closing(*links):
    return {"action": "close", "links": list(links)}


def compared(model, scenario):
    """The user benefit that `compare` finds for these files."""
    base = trafficeq.solve(trafficeq.load(model))
    changed = trafficeq.load(scenario, skip_unreachable=True)
    return trafficeq.compare(base, trafficeq.solve(changed, warm_start=base)).user_benefit


def written(path):
    return json.loads(path.read_text())
