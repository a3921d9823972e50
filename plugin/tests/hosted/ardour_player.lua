ardour { ["type"] = "dsp", name = "Test player" }

-- Three letters to a sample, at a quarter of the rate: Ardour gives a script little memory.
local letters = "LETTERS"

local function sample(index)
  if index < 0 or 3 * index >= #letters then return 0 end
  local high, middle, low = letters:byte(3 * index + 1, 3 * index + 3)
  return ((high - 97) * 676 + (middle - 97) * 26 + low - 97) / 8788 - 1
end

function dsp_ioconfig()
  return { { audio_in = 2, audio_out = 2 } }
end

function dsp_run(_, outputs, length)
  local left = outputs[1]:array()
  local first = Session:transport_sample() - LEAD_IN
  for offset = 1, length do
    local place = first + offset - 1
    local before, after = sample(place // 4), sample(place // 4 + 1)
    left[offset] = before + (after - before) * (place % 4) / 4
  end
  ARDOUR.DSP.copy_vector(outputs[2], outputs[1], length)
end
