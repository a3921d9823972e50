import multiprocessing
import os
import pickle
import shutil
import signal
import sys
import threading
import time
import unittest
from pathlib import Path

import numpy as np
import tasto
from support import RATE, SAMPLES, InFolder, report_of, tasto_command, write_wav


class LikeTheCommandLine(InFolder):
    def test_the_same_options_give_the_same_report(self):
        for keywords, line in [
            ({}, ""),
            (
                {"model": ["tempo", "chords"], "hands": True, "bar_lines": np.array([0.5, 2]), "transpose": -2},
                "--model tempo,chords --hands --bar-lines 0.5,2.0 --transpose -2",
            ),
            (
                {"live": "fast", "sensitivity": 70.0, "start": "0:01", "end": 3, "no_pedal": False, "key": None},
                "--live fast --sensitivity 70 --start 1 --end 3",
            ),
            (
                {"bpm": np.float32(96.1), "metre": "3/4", "quantise": "1/8", "lowest_key": 60},
                "--tempo 96.1 --metre 3/4 --quantise 1/8 --lowest-key C4",
            ),
        ]:
            with self.subTest(line):
                result, report = tasto.transcribe(Path("take.wav"), **keywords), report_of(f"take.wav {line}")
                self.assertEqual(result.report | {"output": None, "outputs": []}, report)
                self.assertGreater(len(result.notes), 5)
                self.assertEqual([note._asdict() for note in result.notes], report["notes"])

    def test_the_result_has_its_findings_and_becomes_an_array(self):
        result = tasto.transcribe("take.wav", model="tempo,chords")
        self.assertEqual((result.key, result.chords[0].name), ("G major", "G"))
        self.assertAlmostEqual(result.beats[0], 0.5, delta=0.03)
        self.assertLess(set(result.downbeats), set(result.beats))
        array = np.asarray(result)
        self.assertEqual(array[["pitch", "onset", "bar"]].tolist(), [(n.pitch, n.onset, n.bar) for n in result.notes])
        plain = tasto.transcribe("take.wav", live="fast").to_numpy()
        self.assertTrue(np.isnan(plain["beat"]).all() and (plain["hand"] == "").all())
        self.assertEqual(tasto.transcribe(np.zeros(RATE), RATE).to_numpy().shape, (0,))

    def test_the_same_options_are_refused_in_the_same_words(self):
        Path("text.wav").write_text("not sound")
        for path, keywords, line, exception in [
            ("take.wav", {"reference": 500}, "--reference 500", ValueError),
            ("take.wav", {"tempo_hint": 90}, "--tempo-hint 90", ValueError),
            ("take.wav", {"live": "fast", "model": "tempo"}, "--live fast --model tempo", ValueError),
            ("take.wav", {"key": "--plot"}, "--key=--plot", ValueError),
            ("take.wav", {"start": 9}, "--start 9", ValueError),
            ("take.wav", {"profile": Path("absent.tasto")}, "--profile absent.tasto", FileNotFoundError),
            ("absent.wav", {}, "", FileNotFoundError),
            ("text.wav", {}, "", ValueError),
        ]:
            with self.subTest(f"{path} {line}"):
                with self.assertRaises(exception) as raised:
                    tasto.transcribe(path, **keywords)
                self.assertEqual(f"error: {raised.exception}", tasto_command(f"{path} {line}").stderr.splitlines()[0])

    def test_a_wrong_call_is_a_type_error(self):
        for arguments, keywords, words in [
            (["take.wav"], {"sensitivty": 50}, "no option 'sensitivty'"),
            (["take.wav"], {"output": None}, "no option 'output'"),
            (["take.wav"], {"hands": "no"}, "True or False"),
            (["take.wav"], {"live": True}, "takes a value"),
            (["take.wav"], {"metre": (3, 4)}, "one value"),
            (["take.wav", RATE], {}, "rate"),
            ([SAMPLES], {}, "rate"),
            ([RATE, SAMPLES], {}, "the rate must be a number"),
        ]:
            with self.subTest(words), self.assertRaisesRegex(TypeError, words):
                tasto.transcribe(*arguments, **keywords)

    def test_a_fraction_without_quotes_is_explained(self):
        for keywords in [{"metre": 3 / 4}, {"quantise": 1 / 16, "tempo": 90}]:
            with self.subTest(keywords), self.assertRaisesRegex(ValueError, "in quotes"):
                tasto.transcribe("take.wav", **keywords)

    def test_no_pedal_can_be_asked_for_either_way(self):
        files = set()
        for keywords in [{"pedal": False}, {"no_pedal": True}, {"pedal": False, "no_pedal": True}]:
            files.add(tasto.transcribe("take.wav", end=1, **keywords).save("take.mid")[0].read_bytes())
        self.assertEqual(len(files), 1)

    def test_a_damaged_file_gives_its_notes_and_a_warning(self):
        os.truncate("take.wav", 50_000)
        with self.assertWarnsRegex(tasto.TastoWarning, "take.wav: the file is cut short") as warned:
            self.assertTrue(tasto.transcribe("take.wav").notes)
        self.assertEqual(warned.filename, __file__)


class Saving(InFolder):
    def test_each_format_is_the_command_lines_file(self):
        formats = "midi,musicxml,csv,json,svg"
        paths = tasto.transcribe("take.wav", format=formats.split(","), key="D").save("ours/")
        tasto_command(f"take.wav --format {formats} --key D -o theirs/")
        self.assertEqual(len(paths), 5)
        for path in paths:
            self.assertEqual(path.read_bytes(), Path("theirs", path.name).read_bytes(), path)

    def test_a_page_needs_no_option(self):
        tasto.transcribe("take.wav").save("ours.musicxml")
        tasto_command("take.wav -o theirs.musicxml")
        ours, theirs = (Path(f"{name}.musicxml").read_text("utf-8").splitlines() for name in ("ours", "theirs"))
        self.assertEqual(ours[:-1], theirs[:-1], "all but the seal")

    def test_nothing_is_lost(self):
        Path("take.wav").rename("misnamed.mid")
        result = tasto.transcribe("misnamed.mid", live="fast")
        with self.assertRaisesRegex(OSError, "is an input"):
            result.save("misnamed.mid")
        with self.assertRaisesRegex(ValueError, "cannot be written as .docx"):
            result.save("song.docx")
        Path("song.csv").write_text("my own")
        with self.assertWarnsRegex(tasto.TastoWarning, "kept as song.old.csv"):
            result.save("song.csv")
        tasto.transcribe("misnamed.mid", live="fast", transpose=1).save("song.csv")
        self.assertEqual(sorted(os.listdir()), ["misnamed.mid", "song.csv", "song.old.csv"])
        self.assertEqual(Path("song.old.csv").read_text(), "my own")
        with self.assertWarnsRegex(tasto.TastoWarning, "another recording"):
            tasto.transcribe(SAMPLES, RATE, live="fast").save("song.csv")


class Arrays(InFolder):
    def notes(self, *recording):
        return tasto.transcribe(*recording, live="balanced").notes

    def test_each_type_and_order_gives_the_notes_of_the_file(self):
        stereo = np.stack([SAMPLES, np.roll(SAMPLES, 4000) // 2], axis=1)
        write_wav("stereo.wav", stereo)
        expected = self.notes("stereo.wav")
        self.assertNotEqual(expected, self.notes("take.wav"))
        for name, samples in {
            "int16": stereo,
            "channels first": np.ascontiguousarray(stereo.T),
            "a transposed view": stereo.T,
            "big-endian": stereo.astype(">i2"),
            "int32": stereo.astype(np.int32) << 16,
            "uint16": (stereo.astype(np.int32) + 32768).astype(np.uint16),
            "float32": stereo.astype(np.float32) / 32768,
            "lists": (stereo.T / 32768).tolist(),
        }.items():
            with self.subTest(name):
                self.assertEqual(self.notes(samples, float(RATE)), expected)

    def test_coarse_types_and_high_rates_give_the_same_pitches(self):
        expected = sorted(note.pitch for note in self.notes("take.wav"))
        loud = SAMPLES / np.abs(SAMPLES).max()
        for name, samples, rate in [
            ("float16", loud.astype(np.float16)[None], RATE),
            ("uint8", (127 * loud + 128).round().astype(np.uint8)[:, None], RATE),
            ("384 kHz", np.interp(np.arange(24 * len(loud)) / 24, np.arange(len(loud)), loud), 24 * RATE),
        ]:
            with self.subTest(name):
                self.assertEqual(sorted(note.pitch for note in self.notes(samples, rate)), expected)

    def test_what_would_be_misread_is_refused(self):
        for samples, rate, words in [
            (SAMPLES.astype(np.float32), RATE, "between -1 and 1"),
            (SAMPLES.astype(np.int32), RATE, "as int16"),
            (SAMPLES.tolist(), RATE, "no known full scale"),
            (SAMPLES.astype(complex), RATE, "no known full scale"),
            (np.full(RATE, np.nan), RATE, "NaN"),
            (np.zeros((100, 100)), RATE, "up to 64 channels"),
            (np.zeros((1, 2, RATE)), RATE, "shape"),
            (np.zeros(0), RATE, "there are none"),
            (SAMPLES, 44.1, "whole number of hertz"),
            (SAMPLES, 100, "sample rate is 100 Hz"),
        ]:
            with self.subTest(words), self.assertRaisesRegex(ValueError, words):
                tasto.transcribe(samples, rate)


class Live(InFolder):
    def test_blocks_of_any_size_give_the_notes_of_the_command_line(self):
        live, stereo = tasto.Live(RATE, channels=2, mode="fast", transpose=3), np.stack([SAMPLES, SAMPLES], axis=1)
        blocks = np.split(stereo, [0, 1, 3, 500, 9000, 9001, 20000])
        events = [event for block in blocks for event in live.push(block.T if len(block) > 8000 else block)]
        events += live.release_all()
        notes = report_of("take.wav --live fast --transpose 3")["notes"]
        strokes = sorted((event.time, event.pitch, event.velocity) for event in events if event.type == "note_on")
        self.assertEqual(strokes, sorted((note["onset"], note["pitch"], note["velocity"]) for note in notes))
        self.assertEqual(sum(event.type == "note_off" for event in events), len(notes))

    def test_wrong_use_is_explained(self):
        with self.assertRaisesRegex(ValueError, "channels=1"):
            tasto.Live(RATE).push(np.zeros((512, 2)))
        with self.assertRaisesRegex(ValueError, "classic hears no pedal"):
            tasto.Live(RATE, mode="classic", pedal=True)
        with self.assertRaisesRegex(TypeError, "no option 'hands'"):
            tasto.Live(RATE, hands=True)


class Processes(InFolder):
    def test_another_thread_runs_meanwhile_and_its_ctrl_c_stops_the_work(self):
        hours = np.tile((SAMPLES >> 8).astype(np.int8)[::2], 3000)
        self.addCleanup(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
        for work in [lambda: tasto.transcribe(hours, RATE / 2), lambda: tasto.Live(RATE / 2).push(hours)]:
            before = time.process_time()
            threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
            self.assertRaises(KeyboardInterrupt, work)
            self.assertLess(time.process_time() - before, 30, "it worked on to the end, which takes minutes")

    @unittest.skipUnless(sys.platform == "linux", "only Linux forks")
    def test_a_forked_process_transcribes_and_sends_its_result_back(self):
        expected = tasto.transcribe("take.wav").notes
        with multiprocessing.get_context("fork").Pool(1) as pool:
            result = pool.apply_async(tasto.transcribe, ["take.wav"]).get(120)
        self.assertEqual(result.notes, expected)
        self.assertEqual(result.save("take"), [Path("take.mid")])

    def test_a_midi_file_is_an_input_that_keeps_its_bars_even_when_pickled(self):
        write_wav("take.wav", SAMPLES)
        heard = tasto.transcribe("take.wav", model="tempo", metre="2/4")
        heard.save("take.mid")
        read = pickle.loads(pickle.dumps(tasto.transcribe("take.mid")))
        # A file's ticks may reorder the notes of a chord.
        for ours, theirs in zip(*(sorted((n.pitch, n.onset) for n in it.notes) for it in (read, heard)), strict=True):
            self.assertEqual(ours[0], theirs[0])
            self.assertAlmostEqual(ours[1], theirs[1], delta=0.002)
        self.assertRaisesRegex(OSError, "is an input", read.save, "take.mid")
        read.save("page.musicxml")
        self.assertIn("<beats>2<", Path("page.musicxml").read_text())

    def test_a_pickled_result_saves_the_same_files_without_its_recording(self):
        for keywords in [
            {"model": "beat,hnds", "iterations": 2, "start": 0.7, "bar_lines": [1.94], "sensitivity": 80},
            {"live": "fast", "pedal": True, "sent": True, "transpose": 2, "tempo": 125, "downbeat": 0.5},
            {"live": "fast", "setup": "Strings", "end": 1},
        ]:
            with self.subTest(keywords):
                write_wav("take.wav", SAMPLES)
                formats = "wav,midi" if "setup" in keywords else "json,midi,csv"
                result = tasto.transcribe("take.wav", format=formats, **keywords)
                copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))
                os.remove("take.wav")
                for name in ["song", "song.musicxml"]:
                    for ours, theirs in zip(result.save(f"ours/{name}"), copy.save(f"theirs/{name}"), strict=True):
                        self.assertEqual(ours.read_bytes(), theirs.read_bytes(), ours)
                shutil.rmtree("ours")
                shutil.rmtree("theirs")
