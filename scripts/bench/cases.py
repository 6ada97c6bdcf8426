"""The public networks, with the weights that their published solutions use."""

from dataclasses import dataclass, field
from pathlib import Path

THREADS = 2

OPTIONS: dict[str, dict[str, float]] = {
    "Chicago-Sketch": {"toll_weight": 0.02, "distance_weight": 0.04},
    "Philadelphia": {"toll_weight": 0.055},
    "Winnipeg-Asymmetric": {"period_hours": 7, "give_way_capacity": 400},
    "Terrassa-Asymmetric": {"period_hours": 5, "give_way_capacity": 4000},
}


@dataclass(frozen=True)
class Case:
    name: str
    net: Path
    trips: Path | None  # None unless it is TNTP
    options: dict[str, float] = field(default_factory=dict)

    @staticmethod
    def find(networks: Path, name: str) -> "Case":
        net, trips = (next((networks / name).glob(f"*_{part}.tntp")) for part in ("net", "trips"))
        return Case(name, net, trips, OPTIONS.get(name, {}))

    @property
    def flags(self) -> list[str]:
        return [f"--{name.replace('_', '-')}={value}" for name, value in self.options.items()]
