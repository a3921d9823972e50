"""Makes up plain tunes, in C major or A minor: short motifs that come again, in phrases that end on a long note."""

from bisect import bisect
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple, TypeVar

import numpy as np
from audio import Rng

T = TypeVar("T")
Rhythm = tuple[float, ...]
THIRD = 1 / 3
# The rhythms of so many beats, each with how common it is. Those of one beat are for dotted beats.
CELLS: dict[int, dict[Rhythm, float]] = {
    1: {(THIRD,) * 3: 3, (2 * THIRD, THIRD): 4, (1,): 1.5, (0.5, 1 / 6, THIRD): 0.8, (2 * THIRD, 1 / 6, 1 / 6): 0.3},
    2: {
        (1, 1): 7,
        (2,): 1.6,
        (1, 0.5, 0.5): 1.3,
        (0.5, 0.5, 1): 1,
        (0.5,) * 4: 1.1,
        (1.5, 0.5): 1.3,
        (0.75, 0.25, 1): 0.25,
        (1, 0.75, 0.25): 0.25,
        (0.75, 0.25) * 2: 0.15,
        (0.5, 1, 0.5): 0.25,
        (0.5, 1.5): 0.15,
        (1, THIRD, THIRD, THIRD): 0.05,
    },
    3: {
        (1, 1, 1): 4,
        (2, 1): 4,
        (3,): 0.8,
        (1, 2): 0.6,
        (1.5, 0.5, 1): 1.5,
        (1, 1.5, 0.5): 0.3,
        (1, 0.5, 0.5, 1): 0.6,
        (2, 0.5, 0.5): 1,
        (1, 1, 0.5, 0.5): 0.8,
        (1, *(0.5,) * 4): 0.7,
        (0.5,) * 6: 0.3,
        (0.5, 0.5, 1, 1): 0.5,
        (1, 1, 0.75, 0.25): 0.3,
        (0.75, 0.25, 1, 1): 0.2,
        (1.5, 0.5, 0.5, 0.5): 0.3,
    },
}
GROUPS: dict[int, list[tuple[int, ...]]] = {
    2: [(2,)],
    3: [(3,)],
    4: [(2, 2)],
    5: [(3, 2), (3, 2), (2, 3)],
    7: [(2, 2, 3), (2, 2, 3), (3, 2, 2)],
}
# Of a chord on each degree of the scale.
ROOT_CHANCES = np.array([0.38, 0.07, 0.03, 0.17, 0.27, 0.08, 0])


class Bar(NamedTuple):
    rhythm: Rhythm
    degrees: tuple[int, ...]
    """Steps above the tonic."""
    roots: tuple[int, ...]
    """The degree of the chord in each group of beats."""


class Melody(NamedTuple):
    groups: tuple[int, ...]
    """The beats of a bar, as they are grouped."""
    bars: list[Bar]
    pickup: Rhythm
    phrase_bars: int


def pick(rng: Rng, weights: Mapping[T, float]) -> T:
    sums = list(accumulate(weights.values()))
    return list(weights)[bisect(sums, rng.random() * sums[-1])]


class Composer:
    """One tune's habits."""

    def __init__(self, rng: Rng, beats: int, is_compound: bool, busyness: float) -> None:
        """At a `busyness` over 1, it prefers the rhythms with more notes."""
        self.rng, self.beats, self.is_compound = rng, beats, is_compound
        self.groups = (1,) * beats if is_compound else GROUPS[beats][rng.integers(len(GROUPS[beats]))]
        self.cells = {
            size: {cell: rng.gamma(weight) * busyness ** len(cell) + 1e-9 for cell, weight in cells.items()}
            for size, cells in CELLS.items()
        }
        self.steps = {0: rng.uniform(0.1, 1.5), 1: 1.0, -1: 1.3, 2: 0.2, -2: 0.2, 3: 0.05, -3: 0.05}
        pickups = {(THIRD,): 3, (1,): 0.5, (2 * THIRD, THIRD): 0.5}
        if not is_compound:
            pickups = {(1,): 4, (0.5, 0.5): 1.2, (0.75, 0.25): 0.8, (0.5,): 0.7, (1,) * (beats // 2): 0.4}
            pickups[(1,) * (beats - 1)] = 0.5
        self.pickup: Rhythm = pick(rng, pickups) if rng.random() < 0.4 else ()

    def melody(self, count: int) -> Melody:
        rng, bars = self.rng, list[Bar]()
        phrase = pick(rng, {2: 1.0, 4: 2.0}) * (2 if self.beats == 2 and not self.is_compound else 1)
        echoes = {lag: rng.beta(*shape) for lag, shape in {8: (2, 1), 4: (2, 2), 2: (1, 2), 1: (0.5, 1.2)}.items()}
        for index in range(count):
            last = bars[-1].degrees[-1] if bars else 2 * int(rng.integers(3))
            lags = [lag for lag, chance in echoes.items() if index & lag and rng.random() < chance]
            closes, is_last = (index + 1) % phrase == 0, index + 1 == count
            if closes and not (lags and (lags[0] >= phrase or rng.random() < 0.3)) or is_last:
                roots = self.roots(0 if (index + 1) % 8 == 0 or is_last else pick(rng, {0: 1.0, 4: 1.5}))
                bars.append(
                    self.bar(self.closing(() if is_last else self.pickup, 0.25 if is_last else 0.6), roots, last)
                )
            elif lags:
                bars.append(self.echo(bars[index - lags[0]], last))
            else:
                rhythm = tuple(length for size in self.groups for length in pick(rng, self.cells[size]))
                is_opening = index % 4 == 0 and rng.random() < 0.8
                bars.append(self.bar(rhythm, self.roots(0 if is_opening else self.any_root()), last))
        return Melody(self.groups, bars, self.pickup, phrase)

    def any_root(self) -> int:
        return int(self.rng.choice(7, p=ROOT_CHANCES))

    def roots(self, first: int) -> tuple[int, ...]:
        second, half = self.any_root() if self.rng.random() < 0.2 else first, (len(self.groups) + 1) // 2
        return (first,) * half + (second,) * (len(self.groups) - half)

    def closing(self, pickup: Rhythm, late_chance: float) -> Rhythm:
        """Its long note comes on the bar line, or with this chance later."""
        room = self.beats - sum(pickup)
        opening = pick(self.rng, self.cells[self.groups[0]]) if self.rng.random() < late_chance else ()
        if sum(opening) > room - 0.5:
            opening = (1.0,) if opening and room >= 2 and self.rng.random() < 0.4 else ()
        return (*opening, room - sum(opening), *pickup)

    def echo(self, bar: Bar, last: int) -> Bar:
        """The same again, on another degree, or only its rhythm."""
        way, shift = self.rng.random(), pick(self.rng, {-1: 2.0, 1: 1.5, -2: 0.5, 2: 0.7})
        if way < 0.5:
            return bar
        if way < 0.7:
            roots = tuple(4 if (root + shift) % 7 == 6 else (root + shift) % 7 for root in bar.roots)
            return Bar(bar.rhythm, tuple(degree + shift for degree in bar.degrees), roots)
        return self.bar(bar.rhythm, self.roots(self.any_root()), last)

    def bar(self, rhythm: Rhythm, roots: tuple[int, ...], degree: int) -> Bar:
        """A note that is long or begins a group is mostly in the chord."""
        edges, degrees = np.cumsum((0, *self.groups)), []
        for start, length in zip(np.cumsum((0, *rhythm)).round(6), rhythm, strict=False):
            root = roots[int(np.searchsorted(edges, start, "right")) - 1]
            is_strong = start in edges or length > 1.2
            outside = 0.04 if is_strong else 0.6
            weights = {
                step: weight
                * (1 if (degree + step - root) % 7 in (0, 2, 4) else outside)
                * (0.4 if is_strong and not step else 1)
                * np.exp(-((degree + step - 2.5) ** 2) / 24)
                for step, weight in self.steps.items()
            }
            degrees.append(degree := degree + pick(self.rng, weights))
        return Bar(rhythm, tuple(degrees), roots)
