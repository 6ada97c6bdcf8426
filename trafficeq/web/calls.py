"""What the editor's page may ask for. Each call takes a message that has been checked."""

from dataclasses import replace

from trafficeq.base.errors import InputError
from trafficeq.reporting.options import MapOptions
from trafficeq.web import cards, junction_card, views
from trafficeq.web.messages import Call, Message, change_list, one_of
from trafficeq.web.side_by_side import SideBySide
from trafficeq.workflows.editing import edits
from trafficeq.workflows.editing.answers import Answer, RoughAnswer
from trafficeq.workflows.editing.edits import Editing
from trafficeq.workflows.editing.jobs import Job
from trafficeq.workflows.editing.schemes import Scheme
from trafficeq.workflows.editing.tabs import Edit
from trafficeq.workflows.editor import Editor

PATIENCE = 0.4  # s that a request waits for its job, before it tells of the progress


def _seen(message: Message) -> Scheme:
    """A scheme as the tab that asks has it."""
    return Scheme(
        message["name"] or "Scheme",
        message["scheme"],
        message["description"],
        message["version"],
        history=[message["changes"]],
        revision=message["revision"],
    )


class Calls:
    def __init__(self, editor: Editor, drawing: MapOptions) -> None:
        self._editor, self._drawing, self._table = editor, drawing, SideBySide(editor)

    def by_route(self) -> dict[str, Call]:
        schemes: dict[str, Call] = {
            "open": lambda m: self._state(self._editor.tabs.open(m["tab"], m["scheme"])),
            "new": lambda m: self._state(self._editor.tabs.new(m["tab"])),
            "copy": lambda m: self._state(self._editor.tabs.copy(m["tab"], _seen(m))),
            "list": lambda m: self._table.listed(),
            "discard": self._discard,
            "leave": self._leave,
        }
        jobs: dict[str, Call] = {
            "answer": self._start_answer,
            "ranking": self._start_ranking,
            "report": self._start_report,
            "wait": lambda m: self._wait(self._editor.jobs.find(m["job"])),
        }
        picked: dict[str, Call] = {
            "road": lambda m: cards.road(self._answer(m), m["link"]),
            "junction": lambda m: junction_card.junction(self._answer(m), m["node"], self._drawing),
            "node": lambda m: cards.node(self._answer(m).solution.network, m["node"]),
            "area": lambda m: cards.area(self._answer(m).solution.network, m["area"]),
        }
        return {
            "scheme": lambda message: one_of(message, "kind", schemes),
            "edit": self._edit,
            "job": lambda message: one_of(message, "kind", jobs),
            "card": lambda message: one_of(message, "kind", picked),
        }

    def _answer(self, message: Message) -> Answer:
        """Of the changes that the page says it shows, so that no other tab has a bearing."""
        return self._editor.answers.answer(change_list(message))

    def _state(self, scheme: Scheme, said: str = "") -> Message:
        return {"scheme": views.scheme_view(self._editor, scheme), "said": said}

    def _discard(self, message: Message) -> Message:
        self._editor.tabs.discard(message["scheme"])
        return {}

    def _leave(self, message: Message) -> Message:
        self._editor.tabs.leave(message["tab"])
        return {}

    def _edit(self, message: Message) -> Message:
        editor, answers = self._editor, self._editor.answers
        change, old = message["change"], message["old"]

        def describe(scheme: Scheme) -> edits.Edited:
            name = message["name"].strip() or scheme.name
            return replace(scheme, name=name, description=message["description"].strip()), ""

        def making(edit: Edit) -> Call:
            return lambda _: self._state(
                *editor.tabs.edit(message["tab"], _seen(message), message["edit"], edit)
            )

        kinds: dict[str, Edit] = {
            "undo": lambda scheme: edits.step(scheme, -1),
            "redo": lambda scheme: edits.step(scheme, 1),
            "describe": describe,
            "save": lambda scheme: editor.save(scheme, message["digest"]),
        }
        if change:
            kinds["add"] = lambda scheme: Editing(answers, scheme).add(change)
        if old:
            kinds["remove"] = lambda scheme: Editing(answers, scheme).remove(old)
        if change and old:
            kinds["alter"] = lambda scheme: Editing(answers, scheme).alter(old, change)
        return one_of(message, "kind", {kind: making(edit) for kind, edit in kinds.items()})

    def _start_answer(self, message: Message) -> Message:
        editor, wanted = self._editor, change_list(message)

        def work(job: Job) -> Message:
            def offer(rough: RoughAnswer) -> None:
                # The solve waits for the drawing, which beside it would take several times as long.
                job.offer(views.provisional_map(rough, self._drawing, message["shape"]))

            answer = editor.answers.answer(
                wanted, job, offer if message["view"] == "change" else None
            )
            self._table.note(wanted, answer)
            job.check()
            job.progress = "Drawing the map"
            asked = (message[key] for key in ("view", "links", "shape"))
            drawn = views.map_of(answer, self._drawing, *asked)
            return views.outcome(editor, answer) | {"map": drawn}

        return self._wait(editor.jobs.start(work, f"answer {message['tab']}"))

    def _start_ranking(self, message: Message) -> Message:
        schemes, purpose = self._schemes(message), f"ranking {message['tab']}"
        return self._wait(
            self._editor.jobs.start(lambda job: self._table.ranked(schemes, job), purpose)
        )

    def _start_report(self, message: Message) -> Message:
        editor, schemes = self._editor, self._schemes(message)

        def work(job: Job) -> Message:
            name = editor.write_report(schemes, self._drawing, job, overwrite=message["overwrite"])
            return {"report": name, "said": views.report_words(name)}

        return self._wait(editor.jobs.start(work))

    def _schemes(self, message: Message) -> list[Scheme]:
        """As they are now, whatever is done while the job runs. The tab's own is as it shows it."""
        store, own = self._editor.tabs.store, message["scheme"]
        found = [_seen(message) if each == own else store.get(each) for each in message["schemes"]]
        if not all(found):
            raise InputError("A scheme was discarded in another tab. Choose the schemes again.")
        return list(filter(None, found))

    def _wait(self, job: Job | None) -> Message:
        if job is None:
            return {"replaced": True}
        if job.has_ended(PATIENCE):
            return self._editor.jobs.collect(job)
        drawn = job.take_provisional()
        return {"job": job.id, "progress": job.progress} | ({"provisional": drawn} if drawn else {})
