-- The player's sound leaves the sound card and comes back in, as a pianist's would. For each timing,
-- a track records it and feeds a MIDI track through Tasto. Then that recording is played back
-- through Aligned, onto a third MIDI track.
local rate = 48000
local backend = AudioEngine:set_backend("None (Dummy)", "", "")
-- Ahead of the wall clock the plugin waits for its worker, so a busy machine makes no note late.
assert(backend:set_driver("5x Speed") == 0)
assert(backend:set_device_name("Loopback") == 0)
ARDOUR.config():set_input_auto_connect(ARDOUR.AutoConnectOption.ManualConnect)
ARDOUR.config():set_output_auto_connect(ARDOUR.AutoConnectOption.ManualConnect)
ARDOUR.config():set_monitoring_model(ARDOUR.MonitorModel.SoftwareMonitoring)
local session = assert(create_session(os.getenv("HOME") .. "/project", "project", rate))
local last, normal = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal

local function audio_track(name, plugin)
  assert(not plugin:isnil(), "a plugin was not found")
  local track = session:new_audio_track(2, 2, nil, 1, name, last, normal, true):front()
  track:set_strict_io(false)
  assert(track:add_processor_by_index(plugin, 0, nil, true) == 0)
  return track
end

local function piano_track(name, timing)
  local tasto = ARDOUR.LuaAPI.new_plugin(session, "Tasto", ARDOUR.PluginType.VST3, "")
  local track = audio_track(name, tasto)
  assert(ARDOUR.LuaAPI.set_processor_param(tasto, 1, timing))
  assert(track:input():audio(0):connect("system:capture_3") == 0)
  assert(track:output():audio(0):connect(session:master_out():input():audio(0):name()) == 0)
  return track
end

local function midi_track(name, source)
  local port = ARDOUR.ChanCount(ARDOUR.DataType("midi"), 1)
  local track = session:new_midi_track(port, port, true, ARDOUR.PluginInfo(), nil, nil, 1, name,
    last, normal, false):front()
  assert(source:output():midi(0):connect(track:input():midi(0):name()) == 0)
  return track
end

local function record(tracks)
  local function arm(value)
    for _, track in ipairs(tracks) do
      track:rec_enable_control():set_value(value, PBD.GroupControlDisposition.NoGroup)
    end
  end
  session:goto_start(false)
  arm(1)
  sleep(1)
  session:maybe_enable_record(false)
  session:request_roll(ARDOUR.TransportRequestSource.TRS_UI)
  while session:transport_sample() < 7 * rate do sleep(0.1) end
  session:request_stop(false, false, ARDOUR.TransportRequestSource.TRS_UI)
  while session:transport_rolling() do sleep(0.1) end
  sleep(1)
  arm(0)
end

local pianist = audio_track("Pianist", ARDOUR.LuaAPI.new_luaproc(session, "Test player"))
assert(pianist:output():audio(0):connect("system:playback_3") == 0)
local immediate, aligned = piano_track("Piano", 0), piano_track("Aligned piano", 1)
record { immediate, aligned, midi_track("live-immediate", immediate), midi_track("live-aligned", aligned) }
assert(aligned:input():audio(0):disconnect_all() == 0)
record { midi_track("playback-aligned", aligned) }
session:save_state("", false, false, false, false, false)
close_session()
