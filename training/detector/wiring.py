"""Which inputs each key sees. The tables ship with the weights, so this is their only definition."""

import numpy as np
from numpy.typing import NDArray

KEYS, BANDS = 88, 300
FEATURES = 4 * BANDS + 2 * KEYS

# One frame's inputs: the features, their changes over 2 and 8 frames, the long spectrum's over 24,
# the level's over all three, and a zero.
LONG, SHORT, SUDDEN, FRESH = (plane * BANDS for plane in range(4))
ATTACK, SUSTAIN = 4 * BANDS, 4 * BANDS + KEYS
CHANGE, SLOW_CHANGE, FADE = FEATURES, 2 * FEATURES, 3 * FEATURES
LEVEL_CHANGES = FADE + BANDS
NOTHING = LEVEL_CHANGES + 3
LAGS = (2, 8, 24)
HISTORY_FRAMES = LAGS[-1]

# Places in a spectrum, as (multiple of the fundamental, bands to the side).
COARSE = [(n, 0) for n in (1 / 2, 1, 2, 3, 4, 5, 6, 7, 8)] + [(n, side) for n in (1, 2) for side in (-3, 3)]
FINE = (
    COARSE
    + [(n, side) for n in range(1, 9) for side in (-1, 1)]
    + [(n, 0) for n in (1 / 4, 1 / 3, 2 / 3, 4 / 3, 3 / 2, 5 / 2, 9, 10, 11, 12, 13, 15)]
    + [(1, -2), (1, 2), (3, -3), (3, 3)]
)
# The lowest keys are known only by their high partials, and by the gaps between those.
HIGH = [(n, 0) for n in (7 / 2, 9 / 2, 11 / 2, 13 / 2, 15 / 2, 14, 16, 17, 18, 20)]
# Keys that are mistaken for one another, in semitones.
RIVALS = [0, -1, 1, -2, 2, -12, 12, -19, 19, -24, 24, -7, 7, -28, 5]
NEIGHBOURS = [*RIVALS[1:], -5, 28, -31, -36, -3, 3, -4, 4]


def bands(places: list[tuple[float, int]]) -> NDArray[np.int64]:
    """Each key's band for each place, on a piano of typical inharmonicity and stretch."""
    pitch = np.arange(KEYS)[:, None] + 21
    multiple, side = np.array(places).T
    inharmonicity = 3.3e-4 * 2 ** ((pitch - 60) / 8.5) + 1.5e-4 * 2 ** ((21 - pitch) / 14)
    sharpened = multiple * np.sqrt((1 + inharmonicity * np.maximum(multiple, 1) ** 2) / (1 + inharmonicity))
    stretch = 0.9 * ((pitch - 62) / 46) ** 3
    return np.asarray(np.round(3 * (pitch - 20) + 36 * np.log2(sharpened) + stretch + side), np.int64)


def keys(intervals: list[int]) -> NDArray[np.int64]:
    return np.arange(KEYS)[:, None] + np.array(intervals)


def placed(start: int, offsets: NDArray[np.int64], size: int, outside: int = NOTHING) -> NDArray[np.int64]:
    return np.where((offsets >= 0) & (offsets < size), start + offsets, outside)


KEY_INPUTS = np.concatenate(
    [placed(start, bands(FINE), BANDS) for start in (LONG, CHANGE + LONG, FRESH)]
    + [placed(start, bands(COARSE), BANDS) for start in (SHORT, CHANGE + SHORT, SUDDEN, SLOW_CHANGE)]
    + [placed(start, keys(RIVALS), KEYS) for start in (ATTACK, SUSTAIN, CHANGE + ATTACK, CHANGE + SUSTAIN)]
    + [placed(start, bands(HIGH), BANDS) for start in (LONG, FRESH)]
    + [placed(FADE, bands(COARSE[:9]), BANDS), placed(SLOW_CHANGE + FRESH, bands(COARSE[1:5]), BANDS)]
    + [placed(SLOW_CHANGE + SUSTAIN, keys([0, -12, 12, -19, -1, 1]), KEYS), SLOW_CHANGE + ATTACK + keys([0])]
    + [np.tile(LEVEL_CHANGES + np.arange(3), (KEYS, 1))]
    # A bass note shows soonest in its high partials, and a hammer between the partials.
    + [placed(SUDDEN, bands([(n, 0) for n in range(9, 15)]), BANDS), placed(CHANGE + LONG, bands(HIGH[:4]), BANDS)]
    + [placed(SLOW_CHANGE + LONG, bands([(n, 0) for n in range(9, 13)]), BANDS)]
    + [placed(start, bands([(3 / 2, 0), (5 / 2, 0)]), BANDS) for start in (SHORT, CHANGE + SHORT)]
    # Other instruments waver, and end one note as they begin the next.
    + [placed(SLOW_CHANGE + LONG, bands([(n, side) for n in (2, 3, 4) for side in (-1, 1)]), BANDS)]
    + [placed(SLOW_CHANGE + SUSTAIN, keys([-2, 2, -3, 3]), KEYS)],
    axis=1,
)
"""For each key, the indices of its inputs. New ones go at the end, so that training can go on from older weights."""

GATE_INPUTS = np.concatenate(
    [placed(start, bands(COARSE), BANDS) for start in (LONG, FRESH)]
    + [placed(CHANGE + LONG, bands(COARSE[1:7] + COARSE[9:11]), BANDS)]
    + [placed(start, bands(COARSE[1:5]), BANDS) for start in (SUDDEN, SLOW_CHANGE + LONG, CHANGE + SHORT)]
    + [placed(start, bands([(3 / 2, 0), (5 / 2, 0), (1 / 3, 0)]), BANDS) for start in (FRESH,)]
    + [placed(start, keys([0, -12, -1, 1]), KEYS) for start in (ATTACK, SUSTAIN)]
    + [start + part + keys([0]) for start in (CHANGE, SLOW_CHANGE) for part in (ATTACK, SUSTAIN)]
    + [placed(SLOW_CHANGE + SUSTAIN, keys([-12, -19]), KEYS), np.full((KEYS, 1), LEVEL_CHANGES)],
    axis=1,
)
"""The few that the gate sees."""

# After the 88 keys' messages come silence, for keys off the keyboard, and the sum over all keys.
NO_KEY, ALL_KEYS = KEYS, KEYS + 1
KEY_SENDERS = np.c_[placed(0, keys([0, *NEIGHBOURS]), KEYS, NO_KEY), np.full(KEYS, ALL_KEYS)]
"""For each key, whose messages it hears."""
