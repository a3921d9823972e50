"""The detector's trainer, without any data: `python -m unittest discover training`."""

import importlib.util
import os
import tempfile
import unittest
import warnings
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import torch
import weights
from detector import export, lanes
from detector.batches import batch_of
from detector.inputs import RECORD, with_history
from detector.model import Detector, Sizes
from detector.pacing import Cells, asleep, pace
from detector.takes import Pool, Take
from detector.train import train
from fitting import Plan, best_device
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
        records = np.resize(records, FRAMES)
        notes = np.array([[onset, onset + 0.3, 60, 80, onset + 0.3] for onset in (0.02, 0.62, 1.22, 1.82)])
        gate, played = export.load(export.SHIPPED)[0].gate, Performance(notes, np.zeros((0, 2)))
        self.take = Take(records, "trial", played, np.zeros(FRAMES, bool), gate.margins(records), 0.0)
        self.enterContext(patch("detector.takes.render_pair", return_value=[self.take]))
        self.pool = Pool(None, None, gate, self.folder / "takes", first=0, least=2, most=3, steps_per_pair=1)

    @unittest.skipUnless(importlib.util.find_spec("triton"), "the GPU's kernels need Triton")
    def test_both_kinds_of_lanes_give_the_outputs_states_and_gradients_of_pytorch(self):
        device = best_device()
        self.enterContext(patch.dict(os.environ, TRITON_INTERPRET=str(int(device.type == "cpu"))))
        is_first = np.r_[True, np.random.default_rng(0).random(150) < 0.15]
        table, rows = lanes.lay_out(is_first)
        lstm, inputs = torch.nn.LSTM(8, 24), torch.randn(table.joins.size, 8, requires_grad=True)
        before, pull = torch.randn(2, is_first.sum(), 24), torch.randn(len(rows), 24)

        def plainly(backwards):
            outputs, after, order = [], [], [0] * backwards
            for index, own in enumerate(np.split(rows, np.flatnonzero(is_first)[1:])):
                output, state = lstm(inputs[own].flip(order), tuple(before[:, index, None]))
                outputs.append(output.flip(order))
                after.append(torch.cat(state))
            return torch.cat(outputs), torch.stack(after, 1)

        def on_gpu(gates, from_state, table, before, backwards):
            results = lanes.on_gpu(gates.to(device), from_state.to(device), table, before.to(device), backwards)
            return [result.cpu() for result in results]

        def with_gradients(outputs, after):
            return [outputs, after, *torch.autograd.grad((outputs * pull).sum(), [inputs, *lstm.parameters()])]

        for backwards, way in product((False, True), (lanes.on_cpu, on_gpu)):
            with patch("detector.lanes.on_cpu", way):
                outputs, after = lanes.in_lanes(lstm, inputs, table, before, backwards)
            found, expected = with_gradients(outputs[rows], after), with_gradients(*plainly(backwards))
            # A GPU multiplies with ten bits.
            allowed = 1e-3 if way is lanes.on_cpu else 5e-3
            torch.testing.assert_close(found, expected, atol=allowed, rtol=allowed)

    @torch.no_grad()
    def test_a_take_in_two_windows_is_heard_as_in_one(self):
        detector = Detector(Sizes())

        def live_heads(length):
            state, counters, heard = detector.blank(), asleep(), []
            for start in range(0, 120, length):
                records = with_history(self.take.records, start, length)
                # Each key is struck now and then, and every one that is awake runs in frame 60 anyway.
                frames, keys = np.ogrid[start : start + length, :88]
                struck = ((frames + keys) % 50 == 0) | ((frames == 60) & ((frames + keys) % 50 < 12))
                paced = Cells(*pace(np.dstack([struck, struck]), np.zeros(struck.shape, int), counters))
                batch, table, cells, rows = batch_of([records], [paced])
                heads, state = detector(batch, table, state)
                heard.append(heads.live[rows[np.lexsort((cells.keys, cells.frames))]])
            return torch.cat(heard)

        torch.testing.assert_close(live_heads(60), live_heads(120), atol=1e-4, rtol=1e-4)

    def test_a_grown_detector_answers_as_the_shipped_one(self):
        grown = export.grown(export.load(export.SHIPPED)[0], Sizes(embedding=256, scene=128, live_mlp=512))
        torch.testing.assert_close(export.sample(grown)["outputs"], self.sample["outputs"], atol=1e-3, rtol=1e-3)

    def test_it_trains_resumes_and_ships(self):
        def trained(steps, jobs=1):
            start, plan = export.grown(export.load(export.SHIPPED)[0], Sizes()), Plan(steps, 1e-2)
            return list(train(start, self.pool, plan, 1000, self.folder / "detector.pt", jobs))

        self.assertEqual([step for step, _ in trained(2)], [2])
        self.assertEqual(trained(2), [])
        [(step, mean)] = trained(4, jobs=2)
        self.assertEqual(
            sorted(path.name[:6] for path in self.pool.folder.glob("*.labels")), ["000003", "000004", "000005"]
        )
        export.save(self.folder / "result.safetensors", mean, {"step": str(step)})
        # `cargo xtask test training` has the engine run what is left there.
        shipped = Path(os.environ.get("TASTO_TRAINED", self.folder), export.SHIPPED.name)
        export.ship(self.folder / "result.safetensors", shipped)
        self.assertEqual(export.load(shipped)[1], {"step": "4"})
        outputs = weights.load(weights.sample_path(shipped))[0]["outputs"]
        self.assertFalse(torch.equal(outputs[:4], self.sample["outputs"][:4]))
