"""The scorers of beats, chords and sheet music, on cases worked out by hand."""

import unittest
from dataclasses import replace

import sheet_metrics
from music_metrics import compare_beats, compare_chords
from sheet_metrics import Written


class Music(unittest.TestCase):
    def test_double_tempo_and_late_bar_lines_cost_what_they_should(self):
        labels = [{"time": str(beat), "downbeat": str(int(beat % 2 == 0)), "metre": "2/2"} for beat in range(8)]
        tempo = {"beats": [half / 2 for half in range(1, 40)], "downbeats": [1, 3, 5, 7], "metre": "2/4"}
        figures = compare_beats(labels, tempo)
        self.assertAlmostEqual(figures["beat"], 2 * 7 / (8 + 14))
        self.assertEqual((figures["downbeat"], figures["metre"]), (0, 1))
        self.assertEqual(compare_beats(labels, tempo | {"metre": "6/8"})["metre"], 0)
        self.assertEqual(set(compare_beats(labels, None).values()), {0})

    def test_a_seventh_too_many_costs_only_the_sevenths(self):
        labels = [{"start": "0", "end": "3", "chord": "A#:min"}, {"start": "3", "end": "4", "chord": "B:maj"}]
        chords = [{"start": 0, "end": 3, "name": "Bbm7/F"}, {"start": 3, "end": 4, "name": "B"}]
        self.assertEqual(compare_chords(labels, chords), {"root": 1, "majmin": 1, "sevenths": 0.25})

    def test_a_sheet_in_doubled_values_with_three_faults(self):
        truth = [Written(place, True, 60 + place, f"N{place}", 1, place % 4 == 0, 0) for place in range(10)]
        sheet = [replace(note, quarter=2 * note.quarter) for note in truth[:9]]
        sheet[1], sheet[8] = replace(sheet[1], staff=2), replace(sheet[8], quarter=15, opens_bar=False)
        figures = sheet_metrics.figures(sheet_metrics.tally(truth, sheet))
        self.assertEqual(figures, {"found": 0.9, "hand": 0.8, "spelling": 0.9, "rhythm": 0.8, "barline": 0.8, "key": 1})

    def test_a_sign_stands_for_its_quick_notes_and_for_no_sixteenths(self):
        def found(length, neighbours):
            trill = [Written(step * length, True, 62 - step % 2 * 2, "", 1, False, 0, length) for step in range(4)]
            last = Written(1, True, 67, "", 1, False, 0, 1)
            sheet = [Written(0, True, 60, "", 1, False, 0, 0, neighbours), last]
            return sheet_metrics.figures(sheet_metrics.tally([*trill, last], sheet))["found"]

        self.assertEqual((found(0.125, (61, 62)), found(0.125, ()), found(0.125, (58, 59))), (1, 0.4, 0.4))
        self.assertEqual(found(0.25, (61, 62)), 0.4)
