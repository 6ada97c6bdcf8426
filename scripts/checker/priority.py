"""Give-way and stop signs."""

import cmath
import itertools
import math

from .junction import Junction, floor, gap_capacity
from .layout import greatness

STAYS, LEAVES, CUTS_ACROSS, MAJOR_U_TURN, RIGHT, THROUGH, LEFT, U_TURN = range(8)
MINOR = {"right": RIGHT, "through": THROUGH, "left": LEFT, "reverse": U_TURN}


class Priority(Junction):
    def prepare(self):
        self.major = road = self.major or self.major_road()
        staying = [t for t in self.turns if t.start is not t.end and {t.start, t.end} <= set(road)]
        self.rank = {turn: self.rank_of(turn, staying) for turn in self.turns}
        self.earlier = {
            turn: [t for t in self.turns if t.meets(turn) and self.rank[t] < self.rank[turn]]
            for turn in self.turns
        }
        on_major = {turn for turn in self.turns if turn.start in self.major}
        self.major_turns = {turn for turn in on_major if self.earlier[turn]}
        self.free = on_major - self.major_turns
        self.wide = any(turn.kind == "through" and len(turn.lanes) > 1 for turn in self.free)
        self.weights = {
            turn: [(t, weight) for t in self.turns if (weight := self.weight(turn, t))]
            for turn in self.turns
        }

    def major_road(self):
        size = greatness(self.model, self.arms)

        def merit(pair):
            a, b = pair
            east_west = -round(sum(abs(math.sin(cmath.phase(arm.direction))) for arm in pair), 6)
            straightness = -round(math.radians(abs(a.bend(b))), 6)
            return max(size[a], size[b]), min(size[a], size[b]), straightness, east_west

        pairs = [
            (a, b)
            for a, b in itertools.permutations(self.arms, 2)
            if a.entry is not None and b.exit is not None
        ]
        return list(max(pairs, key=merit, default=[]))

    def rank_of(self, turn, staying):
        if turn.start not in self.major:
            return MINOR[turn.kind]
        if turn in staying:
            return STAYS
        if turn.kind == "reverse":
            return MAJOR_U_TURN
        return CUTS_ACROSS if turn.kind == "left" or any(map(turn.crosses, staying)) else LEAVES

    def weight(self, turn, other):
        """How much of the other turn's flow counts in this turn's conflicting flow."""
        share = 1 / len(other.lanes) if turn.merges(other) else 1
        if turn.start in self.major:
            return share if other in self.earlier[turn] else 0
        if not turn.meets(other):
            turns_in = other in self.free and other.kind == "right" and other.end is turn.start
            shares = sum(each.kind != "reverse" for each in other.group) > 1
            return 0.5 if turns_in and shares else 0
        if other in self.free:
            return 1 if turn.kind == "through" else share
        if other in self.major_turns:
            return 2
        return 0.5 if RIGHT < self.rank[other] < self.rank[turn] or other.kind == turn.kind else 0

    def gaps(self, turn):
        if turn in self.major_turns:
            u_turn = turn.kind == "reverse"
            name, default = (
                ("major_u_turn", (6.4, 2.5)) if u_turn else ("major_far_turn", (4.1, 2.2))
            )
        elif turn.kind == "right":
            name, default = "minor_near_turn", (6.9 if self.wide else 6.2, 3.3)
        elif turn.kind == "through":
            name, default = "minor_through", (6.5, 4.0)
        else:
            less = 0.7 if len(self.arms) == 3 and turn.kind == "left" else 0
            name, default = "minor_far_turn", ((7.5 if self.wide else 7.1) - less, 3.5)
        return self.headways.get(name, default)

    def blocked(self, turn):
        """b of a major turn."""
        y = {t: t.load / len(t.lanes) for t in turn.group if t in self.major_turns}
        return y[turn] / (sum(y.values()) + floor(1 - turn.x, 0.05))

    def unhindered(self, turn):
        """R / (1 / P + 1 / Q − 1) of a minor turn."""
        p = r = q = 1.0
        for other in self.earlier[turn]:
            empty = max(0, 1 - other.passed / (other.capacity * len(other.lanes)))
            if other in self.major_turns:
                p *= 1 - self.blocked(other)
            elif self.rank[other] == RIGHT:
                r *= empty
            elif other not in self.free:
                q *= empty
        return r / (1 / p + 1 / q - 1) if p and q else 0.0

    def capacities(self):
        for turn in sorted(self.turns, key=self.rank.get):
            if turn in self.free:
                held = any(t in self.major_turns and t.kind != "reverse" for t in turn.group)
                turn.capacity = self.saturation_flow if held else self.free_capacity(turn)
                continue
            conflicting = math.fsum(weight * t.passed for t, weight in self.weights[turn])
            share = 1 if turn in self.major_turns else self.unhindered(turn)
            turn.capacity = floor(gap_capacity(conflicting, *self.gaps(turn)) * share)

    def share_behind(self, turn, waiting):
        """k: the share of a free turn that is in the lanes of these major turns."""
        lanes = frozenset().union(*(each.lanes for each in waiting))
        if turn.lanes <= lanes or not turn.lanes & lanes:
            return float(turn.lanes <= lanes)
        left_over = sum(self.lane_x[turn.start][lane] for lane in lanes)
        left_over -= sum(t.load for t in turn.group if t.lanes <= lanes)
        choosing = sum(t.load for t in turn.group if t.lanes & lanes and t.lanes - lanes)
        return min(max(left_over / choosing, 0), 1) if choosing else 0.0

    def delay(self, turn):
        if turn not in self.free:
            slowing = 5 if self.row["control"] == "stop" else 5 * min(turn.x, 1)
            return 3600 / turn.capacity + self.wait(turn, 8) + slowing
        waiting = [each for each in turn.group if each in self.major_turns]
        held = sum(self.blocked(t) * (self.delay(t) - self.overflow(t)) for t in waiting)
        return self.overflow(turn) + self.share_behind(turn, waiting) * held
