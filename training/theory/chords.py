"""The kinds of chord, in the order of `CHORD_QUALITIES` in `crates/music`."""

# Each one's name in Harte's notation, and its notes in fifths above its root.
CHORDS = {
    "maj": (0, 4, 1),
    "min": (0, -3, 1),
    "7": (0, 4, 1, -2),
    "maj7": (0, 4, 1, 5),
    "min7": (0, -3, 1, -2),
    "dim": (0, -3, -6),
    "hdim7": (0, -3, -6, -2),
    "dim7": (0, -3, -6, -9),
    "aug": (0, 4, 8),
    "sus4": (0, -1, 1),
    "sus2": (0, 2, 1),
    "sus4(b7)": (0, -1, 1, -2),
    "maj6": (0, 4, 1, 3),
    "min6": (0, -3, 1, 3),
    "maj(9)": (0, 4, 1, 2),
    "9": (0, 4, 1, -2, 2),
    "min9": (0, -3, 1, -2, 2),
}
QUALITIES = len(CHORDS)


def chord_number(root: int, quality: str) -> int:
    """`root` is a place on the line of fifths."""
    return QUALITIES * (root * 7 % 12) + list(CHORDS).index(quality)
