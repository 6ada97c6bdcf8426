"""How quickly a run's set of paths grows."""

from typing import NamedTuple

from trafficeq.assignment.block.admission import AdmissionThreshold


class Growth(NamedTuple):
    # A new path must save this share of its origin's mean excess cost per trip, and this share of
    # the whole network's at the pass before.
    own_share: float
    earlier_share: float
    forgone: float  # see AdmissionThreshold
    kept: float  # times the saving that would admit it
    # Prices overshoot where no pair can return to a road that it has left. So a group with this
    # many times a mean pair's trips keeps its emptied paths.
    busy: float
    origins_per_increment: int  # when they are first loaded

    def threshold(self, saving: float, *, keeps_all: bool) -> AdmissionThreshold:
        kept = float("inf") if keeps_all else self.kept * saving
        return AdmissionThreshold(saving, self.own_share, self.forgone, kept)


# A smaller saving may be only what the sweeps left uneven, and such paths would stay as ties and
# slow every later sweep. An increment must be large enough to repay pricing the hierarchy anew.
SPARING = Growth(0.5, 0.7, 0.5, 15, 5, 100)
# Once the groups are fewer, ties cost less than the passes that it takes to find a path again.
KEEPING = Growth(0.5, 0.4, 0.3, 200, 1, 100)
# Where the groups are few beside the network, as in a town's streets, it is passes that cost time.
EAGER = Growth(0.0, 0.03, 0.0, 100, 0, 100)
# Queues make a pass dearer, and an overloaded start much worse, so more paths are worth their cost.
# One that is emptied is often wanted again, once the capacities are renewed.
GENEROUS = Growth(0.0, 0.1, 0.0, 10, 0, 10)

# In steps of the trees: what a pass spends on an arc of the graph, and on an arc of a group.
GRAPH_ARC, GROUP_ARC = 10, 40
FEW_GROUPS = 5  # they cost at most this many times the rest of a pass
ARCS_PER_PAIR = 3  # of the groups, before there are any


def growth_for(graph_arcs: int, steps: int, group_arcs: int) -> Growth:
    cost = GROUP_ARC * group_arcs / (steps + GRAPH_ARC * graph_arcs)
    return EAGER if cost <= 1 else KEEPING if cost <= FEW_GROUPS else SPARING
