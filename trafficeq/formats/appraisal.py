"""An appraisal's file: its prices, its years, and the runs that it names."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from trafficeq.analysis.appraisal.terms import (
    GROWING,
    ByClass,
    Carbon,
    Cost,
    Curve,
    Period,
    Rates,
    Terms,
)
from trafficeq.base.errors import InputError
from trafficeq.base.ids import label
from trafficeq.base.wording import quote_value
from trafficeq.formats.records import Record, RecordReader
from trafficeq.tables.json import read_json
from trafficeq.tables.sources import Sources
from trafficeq.validation.settings import as_cells, check_keys, read_version

T = TypeVar("T")

KEYS = (
    *("version", "name", "description", "currency", "price_year", "opening_year", "years"),
    *("discount_rate", "value_of_time", "occupancy", "operating_cost", "co2", "costs", "runs"),
    *("negative_costs", "growth"),
)
COST_KEYS = ("year", "amount", "description")
RUN_KEYS = ("year", "period", "times_a_year", "base", "scheme", "description")
MOST_YEARS = 300  # from the price year; any further is a slip of the pen
HIGHEST_RATE = 0.5


def read_terms(path: Path, sources: Sources) -> Terms:
    document, source = read_json(path, sources), path.name
    if not isinstance(document, Mapping) or "runs" not in document or "present_cost" in document:
        raise InputError(
            f"{source} is not the input of an appraisal. That is an object with the years, the "
            "value_of_time, the costs and the runs."
        )
    read_version(document, source)
    read = _Reader(sources.findings)
    check_keys(document, KEYS, source, read.findings, strict=True)
    texts = as_cells(document, source, read.findings).texts
    price_year = read.whole(document, "price_year", source)
    terms = Terms(
        name=texts("name")[0] or path.stem,
        description=texts("description")[0],
        currency=texts("currency")[0],
        price_year=price_year,
        opening_year=read.whole(document, "opening_year", source, near=price_year),
        years=read.whole(document, "years", source, near=0, positive=True),
        discount_rates=read.yearly_rates(document, "discount_rate", source),
        growth=read.growth(document, source),
        rates=read.rates(document, source),
        costs=read.costs(document, source, price_year),
        negative_costs_are_benefits=read.are_benefits(document, source),
        periods=read.periods(document, path, price_year),
    )
    read.findings.raise_errors()
    return terms


class _Reader(RecordReader):
    def whole(
        self, record: Record, key: str, place: str, *, near: int = -1, positive: bool = False
    ) -> int:
        """-1 for a fault."""
        if math.isnan(value := self.number(record, key, place, positive=positive)):
            return -1
        case = [f"{place} has {quote_value(record[key])}"]
        if value != int(value):
            self.findings.error(f"{key!r} is not a whole number", "Round it.", case)
        elif near >= 0 and abs(value - near) > MOST_YEARS:
            problem = f"{key!r} reaches more than {MOST_YEARS} years from the price year"
            self.findings.error(problem, "Correct it, and write years in full.", case)
        return int(value)

    def growth(self, document: Record, source: str) -> dict[str, dict[int, float]]:
        written, place = document.get("growth") or {}, f"{source} growth"
        if not isinstance(written, Mapping):
            remedy = 'Say what grows, as in {"value_of_time": 0.015}.'
            self.findings.error(f"{place} is {quote_value(written)}", remedy)
            return {}
        check_keys(written, GROWING, place, self.findings, strict=True)
        for name in (name for name in GROWING if name in written):
            if document.get(name if name in KEYS else "co2") is None:
                self.findings.error(
                    f"{place} has {name!r}, which is not given", "Give that rate too."
                )
        return {
            name: self.yearly_rates(written, name, place, signed=True)
            for name in GROWING
            if name in written
        }

    def yearly_rates(
        self, record: Record, name: str, source: str, **checks: bool
    ) -> dict[int, float]:
        written, place = record.get(name), f"{source} {name}"
        if not isinstance(written, Mapping):
            rates = {0: self.number(record, name, source, **checks)}
        else:
            rates = {
                self.whole({"years elapsed": key}, "years elapsed", place, near=0): self.number(
                    written, key, place, **checks
                )
                for key in written
            }
        if 0 not in rates:
            self.findings.error(f"{place} has no rate for the first years", 'Add one under "0".')
        if high := [rate for rate in rates.values() if abs(rate) > HIGHEST_RATE]:
            self.findings.error(f"{place} has {high[0]:g}", "Write a share: 0.035 for 3.5%.")
        return rates

    def rates(self, document: Record, source: str) -> Rates:
        def positive(record: Record, key: str, place: str) -> float:
            return self.number(record, key, place, positive=True)

        occupancy = ByClass[float]({}, 1.0)
        if document.get("occupancy") is not None:
            given = self.by_class(document, "occupancy", source, positive)
            occupancy = ByClass(given.named, given.other or 1.0)
        has_operating = document.get("operating_cost") is not None
        return Rates(
            self.by_class(document, "value_of_time", source, self.number),
            occupancy,
            self.by_class(document, "operating_cost", source, self.number)
            if has_operating
            else None,
            None if document.get("co2") is None else self.carbon(document["co2"], f"{source} co2"),
        )

    def by_class(
        self, record: Record, key: str, place: str, read: Callable[[Record, str, str], T]
    ) -> ByClass[T]:
        if not isinstance(written := record.get(key), Mapping):
            return ByClass({}, read(record, key, place))
        return ByClass({label(name): read(written, name, f"{place} {key}") for name in written})

    def carbon(self, written: Any, place: str) -> Carbon:
        written = written if isinstance(written, Mapping) else {}
        check_keys(written, ("grams_per_km", "price"), place, self.findings, strict=True)
        table = written.get("grams_per_km")
        if isinstance(table, Mapping) and any(isinstance(each, Mapping) for each in table.values()):
            curves = self.by_class(written, "grams_per_km", place, self.curve)
        else:
            curves = ByClass({}, self.curve(written, "grams_per_km", place))
        return Carbon(curves, self.number(written, "price", place))

    def curve(self, record: Record, key: str, place: str) -> Curve:
        table, place = record.get(key), f"{place} {key}"
        if not isinstance(table, Mapping) or not table:
            remedy = 'Give grams per km for speeds in km/h, as in {"20": 240, "60": 150}.'
            self.findings.error(f"{place} is {quote_value(table)}", remedy)
            table = {}
        speed = np.array([self.number({"speed": each}, "speed", place) for each in table])
        grams = np.array([self.number(table, each, place) for each in table])
        return Curve(np.sort(speed), grams[np.argsort(speed)])

    def costs(self, document: Record, source: str, price_year: int) -> tuple[Cost, ...]:
        costs = tuple(
            Cost(
                self.whole(entry, "year", place, near=price_year),
                self.number(entry, "amount", place, signed=True),
            )
            for place, entry in self.entries(document, "costs", source, COST_KEYS)
        )
        if not costs:
            self.findings.doubt(f"{source} lists no costs, so there is no benefit-cost ratio", "")
        return costs

    def are_benefits(self, document: Record, source: str) -> bool:
        chosen = document.get("negative_costs", "lower_costs")
        if chosen not in ("lower_costs", "add_to_benefits"):
            problem = f"{source} has {quote_value(chosen)} for 'negative_costs'"
            self.findings.error(problem, "Write lower_costs or add_to_benefits.")
        return chosen == "add_to_benefits"

    def periods(self, document: Record, path: Path, price_year: int) -> tuple[Period, ...]:
        remedy = "Name a model or a results folder."
        periods = tuple(
            Period(
                year=self.whole(entry, "year", place, near=price_year),
                name=label(entry.get("period")),
                times_a_year=self.number(entry, "times_a_year", place, positive=True),
                base=self.file(entry, "base", place, path.parent, remedy),
                scheme=self.file(entry, "scheme", place, path.parent, remedy),
                place=place,
            )
            for place, entry in self.entries(document, "runs", path.name, RUN_KEYS)
        )
        if not periods:
            self.findings.error(f"{path.name} lists no runs", "Give a base and a scheme, at least.")
        uses = Counter((each.year, each.name) for each in periods)
        if twice := [each.place for each in periods if uses[each.year, each.name] > 1]:
            problem = "Several runs have the same year and period"
            self.findings.error(problem, "Give each period of a year its own name.", twice)
        return periods
