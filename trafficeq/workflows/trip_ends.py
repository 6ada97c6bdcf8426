"""Find the trip ends for `gravity`: in a table, from land use and rates, or as a sketch."""

from dataclasses import replace

import numpy as np

from trafficeq.base.arrays import Ints
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.wording import abbreviated_list, counted, listing, quote_value, suggestion
from trafficeq.demand.gravity import rates, sketch
from trafficeq.demand.gravity.gateways import find_gateways, with_outside_trips
from trafficeq.demand.gravity.margins import zones_in_words
from trafficeq.demand.gravity.through import THROUGH, Through
from trafficeq.demand.gravity.trip_end_table import FIELDS, read_trip_ends
from trafficeq.demand.gravity.trip_ends import HOMES, JOBS, TripEnds, for_purpose
from trafficeq.demand.options import GravityOptions
from trafficeq.formats.frames import given_table
from trafficeq.formats.land_use import Land, Wanted, land_of_centroids, read_land_use
from trafficeq.formats.trip_rates import read_trip_rates
from trafficeq.model.network import Network
from trafficeq.tables.cells import Cells
from trafficeq.tables.sources import Sources
from trafficeq.tables.table import column_key

_STATIONS = " The rows of gateways and external stations belong in --trip-ends."


def find_trip_ends(
    network: Network, options: GravityOptions, sources: Sources, threads: int | None
) -> TripEnds:
    findings = sources.findings
    if options.trip_ends is not None and options.trip_rates is None and options.land_use is None:
        ends, listed = _given_ends(options, network, sources)
        _doubt_unlisted(network, listed, ends.source, findings)
        ends = _combined(replace(ends, purposes=[]), ends, findings)
    else:
        ends = _LandUseTrips(network, options, sources, threads).ends()
    _check_both_ends(ends, findings)
    is_needed = any(each.needs_beta for each in ends.purposes)
    if options.has_deterrence and not is_needed:
        option = "--mean-cost" if options.beta is None else "--beta"
        findings.doubt(f"{option} was not used, as the rates give every purpose its own beta", "")
    return ends


def _given_ends(
    options: GravityOptions, network: Network, sources: Sources
) -> tuple[TripEnds, Ints]:
    table = given_table(options.trip_ends, FIELDS, sources, "trip ends")
    return read_trip_ends(table, network, sources.findings)


class _LandUseTrips:
    def __init__(
        self, network: Network, options: GravityOptions, sources: Sources, threads: int | None
    ) -> None:
        self._network, self._options, self._threads = network, options, threads
        self._sources, self._findings = sources, sources.findings
        self._gateways = find_gateways(network, sources.findings)

    def ends(self) -> TripEnds:
        options, network = self._options, self._network
        if options.trip_rates is not None:
            ends, land = self._by_own_rates()
        else:
            self._doubt_other_classes()
            if (
                options.trips is not None
                and options.land_use is None
                and not self._has_homes_and_jobs()
            ):
                return self._shared(options.trips)
            ends, land = self._by_default_rates()
        listed = land.listed
        if options.trip_ends is not None:
            given, stations = _given_ends(options, network, self._sources)
            ends, listed = self._with_given(ends, given), np.append(listed, stations)
        elif ends.is_sketch or self._leaves_out_gateways(listed):
            # Most of a town's traffic may cross its edge, so none at all is the worse guess.
            ends = replace(self._with_gateways(ends), is_sketch=True)
            listed = np.append(listed, self._gateways.node)
        _doubt_unlisted(network, listed, "the land use", self._findings, _STATIONS)
        return ends if options.land_use is None else replace(ends, land_use=land.uses)

    def _leaves_out_gateways(self, listed: Ints) -> bool:
        return len(self._gateways.node) > 0 and not np.isin(self._gateways.node, listed).any()

    def _land(self, wanted: Wanted) -> Land:
        given, zone_id = self._options.land_use, self._options.zone_id
        if given is None:
            return land_of_centroids(self._network, wanted, self._findings)
        return read_land_use(given, wanted, zone_id, self._network, self._sources)

    def _has_homes_and_jobs(self) -> bool:
        """One must have that very name, so that a model with census fields keeps its answer."""
        fields = set(self._land([]).columns)
        return all(
            fields & set(each) for each in (("homes", "households"), JOBS, ("homes", "jobs"))
        )

    def _by_own_rates(self) -> tuple[TripEnds, Land]:
        own, cells = read_trip_rates(self._options.trip_rates, self._network, self._sources)
        uses = [column_key(each.use) for each in own]
        land = self._land([[use] for use in uses])
        self._refuse_unknown_uses(uses, land, cells)
        source = f"{_owned(land, 'land use')}, at the rates of {cells.table.source}"
        return TripEnds(
            rates.generated(own, land.uses), source, land.is_estimated, tuple(own)
        ), land

    def _refuse_unknown_uses(self, uses: list[str], land: Land, cells: Cells) -> None:
        remedy = f"Name a column of {land.source} that has figures"
        if self._options.land_use is None:
            remedy = "Give --land-use, a table of zones, or name one of the centroids' own fields"
        cells.error(
            [row for row, use in enumerate(uses) if use not in land.uses],
            "Unknown use",
            f"{remedy}: {abbreviated_list(land.columns, 30) or 'there is none'}.",
            lambda k: (
                f"has {quote_value(cells.table['use'][k])}{suggestion(uses[k], land.columns)}"
            ),
        )
        self._findings.raise_errors()

    def _by_default_rates(self) -> tuple[TripEnds, Land]:
        network, findings = self._network, self._findings
        land = self._land([HOMES, JOBS])
        if self._options.land_use is not None or land.uses.keys() & set(HOMES):
            uses, followed = sketch.homes_and_jobs(land.uses, land.source, findings)
            followed = _owned(land, followed)
        else:
            inner = sketch.inner_zones(network, self._gateways)
            uses, followed = sketch.along_the_streets(network, inner, land.uses, findings)
            land = land._replace(listed=inner)
        homes, jobs = (counted(round(uses[f"{noun}s"].sum()), noun) for noun in ("home", "job"))
        if not any(each.any() for each in uses.values()):
            raise InputError(
                f"There are {homes} and {jobs} in {land.source}. Give some zone a few."
            )
        default = rates.default_rates(network)
        assumptions = (f"The zones have {homes} and {jobs}. {rates.DEFAULT_RATES_IN_WORDS}",)
        source = f"{followed}, at default rates for a morning peak"
        purposes, beta = rates.generated(default, uses), rates.default_beta(network)
        return TripEnds(purposes, source, True, default, beta, assumptions), land

    def _shared(self, trips: float) -> TripEnds:
        land = self._land([["population"]])
        ends = sketch.shared_trips(self._network, trips, land.uses, self._gateways, self._findings)
        if through := self._through():
            ends = through.split_off(
                replace(ends, purposes=through.barred(ends.purposes, everywhere=True))
            )
            local, *passing = ends.purposes
            ends = replace(
                ends, purposes=[replace(local, name="local" if passing else ""), *passing]
            )
        return self._naming_gateways(ends)

    def _with_gateways(self, ends: TripEnds) -> TripEnds:
        ends = with_outside_trips(
            ends, self._network, self._gateways, self._findings, self._threads
        )
        through = self._through()
        return self._naming_gateways(through.added(ends) if through else ends)

    def _with_given(self, ends: TripEnds, given: TripEnds) -> TripEnds:
        names = dict.fromkeys(each.name for each in ends.purposes)
        if apart := [each.name for each in given.purposes if each.name not in (*names, "")]:
            self._findings.doubt(
                f"The rates have no purpose {listing(map(repr, dict.fromkeys(apart)))}, so those "
                f"trips go only between the zones of {given.source}",
                "To trade trips with the other zones, leave the purpose blank.",
            )
        if through := self._through():
            ends = replace(ends, purposes=through.barred(ends.purposes, everywhere=False))
            if THROUGH not in (*names, *apart):
                given = through.split_off(given)
        both = _combined(ends, given, self._findings)
        return replace(both, source=f"{ends.source}, and {given.source}")

    def _through(self) -> Through | None:
        if len(self._gateways.node) < 2:
            return None
        return Through(self._network, self._gateways, self._threads)

    def _naming_gateways(self, ends: TripEnds) -> TripEnds:
        if not (count := len(self._gateways.node)):
            return ends
        source = f"{ends.source}, and the capacity of the roads at {counted(count, 'gateway')}"
        return replace(ends, source=source)

    def _doubt_other_classes(self) -> None:
        if len(classes := self._network.classes) > 1:
            self._findings.doubt(
                f"All the sketch's trips are of the first class, {classes[0].name}",
                "For other classes, give --trip-ends or --trip-rates with a column 'class'.",
            )


def _combined(made: TripEnds, given: TripEnds, findings: Findings) -> TripEnds:
    purposes, said = rates.combined(made.purposes, given.purposes, findings), given.assumptions
    kept = {(each.name, each.vehicle_class) for each in purposes}
    if any((each.name, each.vehicle_class) not in kept for each in given.purposes):
        said += (
            f"The trips of {given.source} that have no purpose were shared among the purposes, in "
            "proportion to their origins.",
        )
    return replace(made, purposes=purposes, assumptions=made.assumptions + said)


def _owned(land: Land, what: str) -> str:
    return f"the {what} of {land.source}" + (
        ", as estimated from the map" if land.is_estimated else ""
    )


def _doubt_unlisted(
    network: Network, listed: Ints, source: str, findings: Findings, more: str = ""
) -> None:
    if len(unlisted := network.zone_table.name[~np.isin(network.zones, listed)]):
        problem = f"There are no trips for {zones_in_words(unlisted)}, which {source} does not list"
        findings.doubt(problem, "Give each a row, with 0 if that is meant." + more)


def _check_both_ends(ends: TripEnds, findings: Findings) -> None:
    """One class of a purpose may lack an end, and is then left out with a warning."""
    totals = {each.name: np.zeros(2) for each in ends.purposes}
    for each in ends.purposes:
        totals[each.name] += each.ends.sum(axis=1)
    remedy = "Give some zone trips."
    if ends.rates:
        remedy = "It needs a rate above 0 at each end, for a use that some zone has."
    for name, total in totals.items():
        if not total.any() and ends.total.any():
            findings.doubt(f"There are no trips{for_purpose(name) or ' without a purpose'}", remedy)
        elif not total.all():
            lacking = f"{'destinations' if total[0] else 'origins'}{for_purpose(name)}"
            raise InputError(f"The {lacking} in {ends.source} sum to nothing. {remedy}")
