"""The scorer, on cases worked out by hand and against mir_eval's own figures."""

import contextlib
import io
import tempfile
import unittest
from pathlib import Path

import labels
import mir_eval
import numpy as np
import pretty_midi
from accuracy import breaches
from labels import BadInput, Performance
from metrics import compare, spans
from score import score

# Onset, key release, pitch, velocity. The pedal holds the second note until its key is struck again.
NOTES = [(0.0, 2.0, 48, 40), (1.0, 1.2, 60, 60), (2.0, 2.2, 60, 80), (4.0, 6.0, 72, 100)]
PEDAL = [(1.1, 3.0)]


def write_midi(path: Path, notes: list, pedal: list) -> None:
    midi, piano = pretty_midi.PrettyMIDI(resolution=500), pretty_midi.Instrument(0)
    piano.notes = [pretty_midi.Note(velocity, pitch, onset, end) for onset, end, pitch, velocity in notes]
    for down, up in pedal:
        piano.control_changes += [pretty_midi.ControlChange(64, 90, down), pretty_midi.ControlChange(64, 30, up)]
    midi.instruments.append(piano)
    path.parent.mkdir(parents=True, exist_ok=True)
    midi.write(str(path))


class Scoring(unittest.TestCase):
    def setUp(self) -> None:
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.truth, self.found = folder / "truth", folder / "found"
        self.warnings = self.enterContext(contextlib.redirect_stderr(io.StringIO()))

    def rows(self) -> dict:
        return score(labels.find_clips(self.truth), self.found)

    def test_each_figure_counts_its_own_mistakes(self) -> None:
        write_midi(self.truth / "a.midi", NOTES, PEDAL)
        # The first note is cut short, the last is missed, one is made up, and so is a second pedal.
        write_midi(self.found / "a.mid", [(0.0, 0.5, 48, 20), *NOTES[1:3], (5.0, 5.5, 50, 9)], [*PEDAL, (3.5, 3.6)])
        (self.found / "a.sent.tsv").write_text("onset\tpitch\tsent\n0\t48\t0.02\n1.01\t60\t1.04\n5\t50\t5.9\n")
        # Frames: 300 + 100 + 100 + 200 are true, 50 + 100 + 100 + 50 are found, and 250 are both.
        expected = {"onset": 75.0, "precision": 75.0, "recall": 75.0, "offset": 50.0, "velocity": 75.0, "frame": 50.0}
        expected |= {"pedal": 97.4, "lifts": 66.7, "cut": 100.0, "p50": 30.0, "p95": 39.0}
        self.assertEqual(self.rows()["all"], expected)

    def test_a_table_says_what_its_midi_file_says_even_as_windows_saves_it(self) -> None:
        write_midi(self.truth / "a.1.mid", NOTES, PEDAL)
        write_midi(self.found / "a.1.mid", NOTES[1:], [(1.0, 2.5)])
        from_midi, table = self.rows(), self.truth / "a.1.tsv"
        labels.write_table(table, labels.read(self.truth / "a.1.mid"))
        (self.truth / "a.1.mid").unlink()
        text = table.read_text().replace("\n", "\r\n")
        for encoding in ("utf-8", "utf-8-sig", "utf-16"):
            table.write_bytes(text.encode(encoding))
            self.assertEqual(self.rows(), from_midi)

    def test_sets_count_equally_and_a_missing_estimate_scores_zero(self) -> None:
        for name in ("one/deep/a", "two/a", "two/b"):
            write_midi(self.truth / f"{name}.mid", NOTES, PEDAL)
        for name in ("one/deep/a", "two/b"):
            write_midi(self.found / f"{name}.mid", NOTES, PEDAL)
        (self.truth / "CREDITS.tsv").write_text("file\tperformer\n")
        onsets = {name: row["onset"] for name, row in self.rows().items()}
        self.assertEqual(onsets, {"one": 100, "two": 50, "all": 75})
        self.assertIn("a.mid: no such file", self.warnings.getvalue())

    def test_bad_labels_are_named(self) -> None:
        self.truth.mkdir()
        for name, text, cause in [
            ("c.mid", "Dear Sir", "c.mid: cannot be read as a MIDI file"),
            ("b.tsv", "onset\toffset\tpitch\tvelocity\n0,5\t1\t60\t80\n", "b.tsv: line 2"),
            ("a.tsv", "onset\toffset\tpitch\tvelocity\n", "a.tsv: there are no notes"),
            ("a.tsv", "onset,offset,pitch,velocity\n1,2,60,80\n", "a.tsv: .* with tabs between them"),
        ]:
            (self.truth / name).write_text(text)
            self.assertRaisesRegex(BadInput, cause, self.rows)

    def test_matching_a_key_at_a_time_gives_mir_evals_figures(self) -> None:
        rng = np.random.default_rng(0)
        onset = np.sort(rng.uniform(1, 30, 400))
        rows = np.c_[onset, onset + rng.uniform(0.2, 1, 400), rng.integers(40, 80, (400, 2)), onset]
        truth = Performance.of(rows, None)
        found = Performance.of((rows + rng.normal(0, [0.03, 0.1, 0, 3, 0], rows.shape))[50:], None)
        reference, estimate = ((spans(side), mir_eval.util.midi_to_hz(side.pitch)) for side in (truth, found))
        notes, velocities = mir_eval.transcription, mir_eval.transcription_velocity
        expected = {
            "onset": notes.precision_recall_f1_overlap(*reference, *estimate, offset_ratio=None)[2],
            "offset": notes.precision_recall_f1_overlap(*reference, *estimate)[2],
            "velocity": velocities.precision_recall_f1_overlap(
                *reference, truth.velocity, *estimate, found.velocity, offset_ratio=None
            )[2],
        }
        for name, figure in expected.items():
            self.assertTrue(0.3 < figure < 0.9, name)
            self.assertAlmostEqual(compare(truth, found).averaged[name], figure, msg=name)

    def test_low_late_and_missing_figures_are_breaches(self) -> None:
        for onset, delay, count in [(80.0, 25.0, 0), (79.9, 25.0, 1), (80.0, 25.1, 1), (None, None, 2)]:
            self.assertEqual(len(breaches({"onset": onset, "p50": delay}, {"onset": 80}, {"p50": 25})), count)
