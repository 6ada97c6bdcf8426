"""The table that sets an editor's schemes side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from trafficeq.analysis.ranking import Standing, rank_scenarios, standing
from trafficeq.base import wording
from trafficeq.base.errors import InputError
from trafficeq.reporting import ranking_words
from trafficeq.web.messages import Message
from trafficeq.workflows.editing.answers import Answer, Recent
from trafficeq.workflows.editing.changes import ChangeList
from trafficeq.workflows.editing.jobs import Job
from trafficeq.workflows.editing.scenario_files import uneditable_beside
from trafficeq.workflows.editing.schemes import Scheme
from trafficeq.workflows.editor import Editor

KEPT = 200
PERCENTS = {"time_lost": "Time lost", "vehicle_distance": "Distance driven"}


class Row(NamedTuple):
    standing: Standing
    cells: dict[str, str]  # by heading
    line: str  # on what it does


class SideBySide:
    """It keeps each scheme's few figures, so that only new ones are solved."""

    def __init__(self, editor: Editor) -> None:
        self._editor, self._rows = editor, Recent[Row](KEPT)

    def listed(self) -> Message:
        schemes = [each for each in self._editor.tabs.schemes() if each.changes or each.edited]
        names = uneditable_beside(self._editor.model, self._editor.folder)
        others = (
            f"The editor cannot open {wording.listing(names)}. It takes no scenario that names "
            "other "
            "files, or has an elasticity or a response. `trafficeq compare` takes them all."
        )
        return {"schemes": list(map(_entry, schemes)), "others": others if names else ""}

    def note(self, wanted: ChangeList, answer: Answer) -> Row | None:
        if (found := answer.comparison) is None:
            return None
        # Roads that lost trips leave empty would make that scheme look the best.
        percents = {} if found.cut_off_trips else PERCENTS
        cells = {
            name: wording.signed_percent(found.figures[key].percent)
            for key, name in percents.items()
        }
        if found.cut_off_trips:
            cells["Trips cut off"] = wording.number(found.cut_off_trips)
        if junctions := found.junctions:
            before, after = (int(each.sum()) for each in junctions.column("fails"))
            cells["Junctions that fail"] = f"{before:,} → {after:,}"
        return self._rows.put(
            wanted.key, Row(standing(found), cells, self._editor.answers.summary(wanted))
        )

    def ranked(self, schemes: Sequence[Scheme], job: Job) -> Message:
        rows, cells = dict[int, Row](), dict[str, dict[str, str]]()
        for k, scheme in enumerate(schemes):
            try:
                if row := self._row(scheme.change_list, job):
                    rows[k] = row
            except InputError as error:
                cells[scheme.id] = {"Refused": str(error)}
        base = self._editor.answers.base
        ranking = rank_scenarios([row.standing for row in rows.values()])
        for position, (k, row) in enumerate(rows.items()):
            figure = ranking_words.figure(ranking, position, base)
            cells[schemes[k].id] = {ranking.measure.capitalize(): figure, **row.cells}
        best = ranking_words.best(ranking, [schemes[k].name for k in rows], base)
        meaning = ranking_words.MEANINGS[ranking.measure]
        lines = {schemes[k].id: schemes[k].description or row.line for k, row in rows.items()}
        return {
            "cells": cells,
            "lines": lines,
            "best": best if len(rows) > 1 else "",
            "meaning": meaning,
        }

    def _row(self, wanted: ChangeList, job: Job) -> Row | None:
        return self._rows.get(wanted.key) or self.note(
            wanted, self._editor.answers.answer(wanted, job)
        )


def _entry(scheme: Scheme) -> Message:
    changes = scheme.changes
    return {
        "id": scheme.id,
        "name": scheme.name,
        "line": scheme.description or wording.counted(len(changes), "change"),
        "file": Path(scheme.file).name,
        "isEmpty": not changes,
        "hasUnsavedWork": scheme.has_unsaved_work,
    }
