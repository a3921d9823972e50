-- An audio track with the player and Tasto feeds an armed MIDI track, which records for a while.
local rate = 48000
local backend = AudioEngine:set_backend("None (Dummy)", "", "")
-- Ahead of the wall clock the plugin waits for its worker, so a busy machine makes no note late.
assert(backend:set_driver("5x Speed") == 0)
local session = assert(create_session(os.getenv("HOME") .. "/project", "project", rate))

local last = ARDOUR.PresentationInfo.max_order
local normal = ARDOUR.TrackMode.Normal
local piano = session:new_audio_track(2, 2, nil, 1, "Piano", last, normal, true):front()
piano:set_strict_io(false)
local player = ARDOUR.LuaAPI.new_luaproc(session, "Test player")
local tasto = ARDOUR.LuaAPI.new_plugin(session, "Tasto", ARDOUR.PluginType.VST3, "")
assert(not player:isnil(), "the player was not found")
assert(not tasto:isnil(), "Tasto was not found")
assert(piano:add_processor_by_index(player, 0, nil, true) == 0)
assert(piano:add_processor_by_index(tasto, 1, nil, true) == 0)

local one_midi_port = ARDOUR.ChanCount(ARDOUR.DataType("midi"), 1)
local notes = session:new_midi_track(one_midi_port, one_midi_port, true, ARDOUR.PluginInfo(), nil,
  nil, 1, "Notes", last, normal, false):front()
assert(piano:output():midi(0):connect(notes:input():midi(0):name()) == 0)
notes:rec_enable_control():set_value(1, PBD.GroupControlDisposition.NoGroup)
sleep(1)

session:maybe_enable_record(false)
session:request_roll(ARDOUR.TransportRequestSource.TRS_UI)
while session:transport_sample() < 7 * rate do sleep(0.1) end
session:request_stop(false, false, ARDOUR.TransportRequestSource.TRS_UI)
while session:transport_rolling() do sleep(0.1) end
sleep(2)
session:save_state("", false, false, false, false, false)
close_session()
