"""Plays raw floats through a VST3 in pedalboard, after a save and a load of its state. Prints what comes out."""

import sys

import numpy as np
import pedalboard

bundle, sound, rate = sys.argv[1:]
first = pedalboard.load_plugin(bundle)
first.mode = "Accurate"
# A VST3 is told of a change with the next block.
first(np.zeros((2, 480), np.float32), int(rate))
plugin = pedalboard.load_plugin(bundle)
plugin.raw_state = first.raw_state
played = np.tile(np.fromfile(sound, np.float32), (2, 1))
heard = plugin(played, int(rate), buffer_size=480)
print(plugin.name, plugin.is_effect, plugin.mode, np.array_equal(heard, played))
del first, plugin
