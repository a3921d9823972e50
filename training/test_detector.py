"""The detector's trainer, without any data: `python -m unittest discover training`."""

import os
import tempfile
import unittest
import warnings
from pathlib import Path

import numpy as np
import torch
import weights
from detector import export, lanes
from detector.batches import batch_of, window_at
from detector.model import Detector, Sizes
from detector.pacing import Cells, asleep, pace
from detector.takes import RECORD, Take
from detector.train import train
from fitting import Plan
from performances import Performance

FRAMES = 300


class DetectorTest(unittest.TestCase):
    def setUp(self):
        """With a take that is the shipped sample, over and over."""
        warnings.filterwarnings("ignore", "Initializing zero-element tensors")
        torch.manual_seed(0)
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.sample = weights.load(weights.sample_path(export.SHIPPED))[0]
        records = np.zeros(len(self.sample["levels"]), RECORD)
        records["level"], records["features"] = self.sample["levels"].numpy(), self.sample["features"].numpy()
        np.resize(records, FRAMES).tofile(self.folder / "take")
        notes = np.array([[onset, onset + 0.3, 60, 80, onset + 0.3] for onset in (0.02, 0.62, 1.22, 1.82)])
        self.take = Take("trial", Performance(notes, np.zeros((0, 2))), np.zeros(FRAMES, bool), self.folder / "take")

    def test_the_cpu_and_the_gpu_way_give_the_same_outputs_states_and_gradients(self):
        is_first = np.r_[True, np.random.default_rng(0).random(400) < 0.05]
        table, rows = lanes.lay_out(is_first)
        lstm, inputs = torch.nn.LSTM(8, 8), torch.randn(table.joins.size, 8, requires_grad=True)
        before, pull = torch.randn(2, is_first.sum(), 8), torch.randn(len(rows), 8)
        for backwards in (False, True):
            results = []
            for way in (lanes.in_lanes, lanes.packed):
                outputs, after = way(lstm, inputs, table, before, backwards)
                gradients = torch.autograd.grad((outputs[rows] * pull).sum(), [inputs, *lstm.parameters()])
                results.append([outputs[rows], after, *gradients])
            torch.testing.assert_close(*results, atol=1e-3, rtol=1e-3)

    @torch.no_grad()
    def test_a_take_in_two_windows_is_heard_as_in_one(self):
        detector = Detector(Sizes())

        def live_heads(length):
            state, counters, heard = detector.blank(), asleep(), []
            for start in range(0, 120, length):
                inputs = window_at(self.take, start, start, length).inputs
                # Each key is struck now and then, and every one that is awake runs in frame 60 anyway.
                frames, keys = np.ogrid[start : start + length, :88]
                struck = ((frames + keys) % 50 == 0) | ((frames == 60) & ((frames + keys) % 50 < 12))
                paced = Cells(*pace(np.dstack([struck, struck]), np.zeros(struck.shape, int), counters))
                batch, table, cells, rows = batch_of([inputs], [paced], detector.sizes.key_inputs)
                heads, state = detector(batch, table, state)
                heard.append(heads.live[rows[np.lexsort((cells.keys, cells.frames))]])
            return torch.cat(heard)

        torch.testing.assert_close(live_heads(60), live_heads(120), atol=1e-4, rtol=1e-4)

    def test_a_grown_detector_answers_as_the_shipped_one(self):
        grown = export.grown(export.load(export.SHIPPED)[0], Sizes(embedding=256, scene=96, live_mlp=256))
        torch.testing.assert_close(export.sample(grown)["outputs"], self.sample["outputs"], atol=1e-3, rtol=1e-3)

    def test_it_trains_resumes_and_ships(self):
        def trained(steps):
            start, plan = export.grown(export.load(export.SHIPPED)[0], Sizes()), Plan(steps, 1e-2)
            return list(train(start, lambda _: [self.take], plan, 1000, self.folder / "detector.pt"))

        self.assertEqual([step for step, _ in trained(2)], [2])
        self.assertEqual(trained(2), [])
        [(step, mean)] = trained(3)
        export.save(self.folder / "result.safetensors", mean, {"step": str(step)})
        # `cargo xtask test training` has the engine run what is left there.
        shipped = Path(os.environ.get("TASTO_TRAINED", self.folder), export.SHIPPED.name)
        export.ship(self.folder / "result.safetensors", shipped)
        self.assertEqual(export.load(shipped)[1], {"step": "3"})
        outputs = weights.load(weights.sample_path(shipped))[0]["outputs"]
        self.assertFalse(torch.equal(outputs[:4], self.sample["outputs"][:4]))
