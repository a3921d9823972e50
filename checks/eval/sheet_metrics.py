"""Tasto's sheet music against the printed score. docs/engineering/measuring.md defines the figures."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median_low, mode
from xml.etree import ElementTree

import numpy as np
import pretty_midi
from music_metrics import Records

# In quarter notes, since editors round their tuplets.
SAME_PLACE = 0.01
# In notes. The two hands are not always written in the order of the score.
OUT_OF_ORDER = 12
# In quarter notes. An ornament stands for no note that is as long as a sixteenth.
QUICK = 0.2
# The neighbours that each sign plays, in semitones.
ORNAMENTS = {"trill-mark": (1, 2), "inverted-mordent": (1, 2), "mordent": (-1, -2), "turn": (1, 2, -1, -2)}


@dataclass(frozen=True, order=True)
class Written:
    quarter: float
    has_length: bool
    pitch: int
    name: str
    staff: int
    opens_bar: bool
    fifths: int
    length: float = 0.0
    """Of a label."""
    neighbours: tuple[int, ...] = ()
    """Of a note that has an ornament's sign."""


def read_labels(rows: Records) -> list[Written]:
    def note(row: dict[str, str]) -> Written:
        quarter, length, in_bar = (float(row[name]) for name in ("quarter", "length", "in_bar"))
        pitch, staff, fifths = (int(row[name]) for name in ("pitch", "staff", "fifths"))
        return Written(quarter, length > 0, pitch, row["name"], staff, in_bar < SAME_PLACE, fifths, length)

    return sorted(map(note, rows))


def read_sheet(path: Path) -> list[Written]:
    """A tied note counts once."""
    score, notes = ElementTree.parse(path), []
    per_quarter, fifths, cursor, began = int(score.findtext(".//divisions", "1")), 0, 0, 0
    for bar in score.iter("measure"):
        bar_line = bar_end = cursor
        for item in bar:
            fifths, length = int(item.findtext("key/fifths", str(fifths))), int(item.findtext("duration", "0"))
            if item.find("chord") is None:
                began, cursor = cursor, cursor - length if item.tag == "backup" else cursor + length
            bar_end = max(bar_end, cursor)
            if item.find("pitch") is None or item.find("tie[@type='stop']") is not None:
                continue
            step, alter, octave = (item.findtext(f"pitch/{part}", "0") for part in ("step", "alter", "octave"))
            name = step + ("#" if int(alter) > 0 else "b") * abs(int(alter)) + octave
            pitch, staff = pretty_midi.note_name_to_number(step + octave) + int(alter), int(item.findtext("staff", "1"))
            opens_bar = began == bar_line and bar.get("implicit") != "yes"
            signs = item.iterfind("notations/ornaments/*")
            neighbours = tuple(pitch + step for sign in signs for step in ORNAMENTS.get(sign.tag, ()))
            notes.append(Written(began / per_quarter, length > 0, pitch, name, staff, opens_bar, fifths, 0, neighbours))
        cursor = bar_end
    return sorted(notes)


def partners(truth: list[int], found: list[int]) -> dict[int, int]:
    """For true pitches, the places of as many found ones as lie in the same order, and then of those nearby."""
    longest = [np.zeros(len(found) + 1, int)]
    for pitch in truth:
        diagonal = np.r_[0, longest[-1][:-1] + np.equal(found, pitch)]
        longest.append(np.maximum.accumulate(np.maximum(longest[-1], diagonal)))
    pairs, end = {}, len(found)
    for index in reversed(range(len(truth))):
        end = int(np.searchsorted(longest[index + 1], longest[index + 1][end]))
        if longest[index + 1][end] > longest[index][end]:
            pairs[index] = end = end - 1
    spare, last = set(range(len(found))).difference(pairs.values()), 0
    for index, pitch in enumerate(truth):
        last = pairs.get(index, last)
        nearby = [(abs(at - last), at) for at in spare if found[at] == pitch and abs(at - last) <= OUT_OF_ORDER]
        if index not in pairs and nearby:
            pairs[index] = min(nearby)[1]
            spare.remove(pairs[index])
    return pairs


def ornament_around(truth: list[Written], index: int, neighbours: tuple[int, ...]) -> list[int]:
    """The labels that follow closely on one another, on both sides of this one, and are it or its quick neighbours."""
    run = [index]
    for onwards in (range(index - 1, -1, -1), range(index + 1, len(truth))):
        last = truth[index]
        for other in onwards:
            note = truth[other]
            if abs(note.quarter - last.quarter) > 2 * QUICK:
                break
            if note.pitch == truth[index].pitch or (note.pitch in neighbours and note.length < QUICK):
                run.append(other)
                last = note
    return run if any(truth[other].pitch in neighbours for other in run) else [index]


def with_signs(truth: list[Written], sheet: list[Written]) -> list[Written]:
    """The labels write ornaments out. Where the sheet has the sign, their notes become the one that bears it."""
    places = partners([note.pitch for note in truth], [note.pitch for note in sheet])
    kept = dict(enumerate(truth))
    for index, at in places.items():
        if sheet[at].neighbours:
            run = ornament_around(truth, index, sheet[at].neighbours)
            folded = [kept.pop(other) for other in run if other == index or (other in kept and other not in places)]
            first = min(folded, key=lambda note: (not note.has_length, note.quarter))
            kept[index] = replace(first, pitch=truth[index].pitch, name=truth[index].name, staff=truth[index].staff)
    return sorted(kept.values())


def right_rhythms(pairs: list[tuple[Written, Written]]) -> int:
    chords: dict[float, list[tuple[Written, Written]]] = {}
    for pair in pairs:
        chords.setdefault(pair[0].quarter, []).append(pair)
    steps, before = [], None
    for quarter, chord in chords.items():
        places = [found.quarter for true, found in chord if true.has_length] or [chord[0][1].quarter]
        before = before or (quarter, median_low(places))
        steps += [(quarter - before[0], found.quarter - before[1]) for _, found in chord]
        before = quarter, median_low(places)
    true, written = np.reshape(steps, (-1, 2)).T
    return max(int(np.sum(np.abs(true * 2.0**power - written) < SAME_PLACE)) for power in range(-2, 3))


def tally(truth: list[Written], sheet: list[Written]) -> Counter[str]:
    """Tallies add up, and `figures` reads them."""
    truth = with_signs(truth, sheet)
    places = partners([note.pitch for note in truth], [note.pitch for note in sheet])
    pairs = [(truth[index], sheet[places[index]]) for index in sorted(places)]
    counts = Counter(clips=1, notes=len(truth), found=len(pairs), rhythm=right_rhythms(pairs))
    counts["openers"] = sum(note.opens_bar for note in [*truth, *(found for _, found in pairs)])
    for true, found in pairs:
        counts["hand"] += true.staff == found.staff
        counts["spelling"] += true.name == found.name
        counts["barline"] += 2 * (true.opens_bar and found.opens_bar)
    if pairs:
        counts["key"] = int(mode(note.fifths for note in truth) == mode(found.fifths for _, found in pairs))
    return counts


def figures(counts: Counter[str]) -> dict[str, float]:
    of_notes = {name: counts[name] / counts["notes"] for name in ("found", "hand", "spelling", "rhythm")}
    return of_notes | {"barline": counts["barline"] / max(counts["openers"], 1), "key": counts["key"] / counts["clips"]}
