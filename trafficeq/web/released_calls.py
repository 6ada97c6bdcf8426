"""The routes of the second release, which share one list of changes. The page uses none of them."""

from itertools import product

from trafficeq.analysis.turning import find_junctions, open_links_at
from trafficeq.model.turn_records import banned_turns
from trafficeq.reporting.maps.shapes import arm_of, shapes_of
from trafficeq.reporting.options import MapOptions
from trafficeq.scenarios.giving_way import priority_links, wait_parameters
from trafficeq.web import cards, views
from trafficeq.web.messages import RELEASED_VERSION, Call, Message, change_list
from trafficeq.workflows.editing.answers import Answer
from trafficeq.workflows.editing.jobs import Job
from trafficeq.workflows.editing.scenario_files import means_the_same
from trafficeq.workflows.editing.schemes import Scheme
from trafficeq.workflows.editor import ANY, Editor

PURPOSE = "released routes"


class ReleasedCalls:
    def __init__(self, editor: Editor, drawing: MapOptions) -> None:
        self._editor, self._drawing = editor, drawing
        self._answer = Answer(editor.answers.base, None)

    def by_route(self) -> dict[str, Call]:
        return {
            "solve": self._solve,
            "map": lambda message: {"map": self._map(self._answer, message["view"], message)},
            "road": lambda message: cards.road(self._answer, message["link"]),
            "junction": self._junction,
            "road_end": self._road_end,
            "progress": self._progress,
            "scenarios": self._scenarios,
            "save": self._save,
            "report": self._report,
        }

    def _solve(self, message: Message) -> Message:
        editor, wanted = self._editor, change_list(message)
        job = editor.jobs.start(lambda job: editor.answers.answer(wanted, job), PURPOSE)
        self._answer = answer = editor.jobs.collect(job)
        return views.outcome(editor, answer) | {"map": self._map(answer, "change", message)}

    def _map(self, answer: Answer, view: str, message: Message) -> Message:
        return views.map_of(answer, self._drawing, view, [message["link"]], message["shape"])

    def _junction(self, message: Message) -> Message:
        network = self._answer.solution.network
        node, ids = find_junctions(network, [message["node"]])[0], network.links.id
        shapes, banned = shapes_of(network), banned_turns(network)
        turns = [
            {
                "from_link": ids[before],
                "to_link": ids[after],
                "from": arm_of(shapes, before, arrives=True).name,
                "to": arm_of(shapes, after, arrives=False).name,
                "banned": (before, after) in banned,
            }
            for before, after in product(*open_links_at(network, node))
        ]
        return {"turns": turns}

    def _road_end(self, message: Message) -> Message:
        network = self._answer.solution.network
        ids = network.links.id[priority_links(network, cards.find_node(network, message["node"]))]
        theta, b = wait_parameters(network)
        cost = {"type": "give_way", "to": ids.tolist(), "theta": theta, "b": b}
        return cards.node(network, message["node"]) | {"give_way": cost if len(ids) else None}

    def _progress(self, message: Message) -> Message:
        job = self._editor.jobs.latest(PURPOSE)
        return {"progress": job.progress if job else ""}

    def _scenarios(self, message: Message) -> Message:
        files = self._editor.scenario_files()
        fit = (each for each in files if means_the_same(each.change_list, RELEASED_VERSION))
        return {"scenarios": {each.path.name: each.change_list.changes for each in fit}}

    def _save(self, message: Message) -> Message:
        scheme = self._scheme(message["name"].strip().removesuffix(".json"), message)
        return {"said": self._editor.save(scheme, ANY if message["overwrite"] else "")[1]}

    def _report(self, message: Message) -> Message:
        editor, schemes = self._editor, [self._scheme(message["name"], message)]

        def write(job: Job) -> str:
            return editor.write_report(schemes, self._drawing, job, overwrite=message["overwrite"])

        name = editor.jobs.collect(editor.jobs.start(write))
        self._answer = editor.answers.answer(change_list(message))
        return {"said": views.report_words(name)}

    def _scheme(self, name: str, message: Message) -> Scheme:
        return Scheme(name, version=message["version"], history=[message["changes"]])
