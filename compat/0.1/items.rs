//! Every public item of release 0.1, with its signature and its traits. This only has to compile.
//! Never change it: a later release gets a folder of its own.

#![allow(dead_code, deprecated)]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

/// `has!(Type: Trait + Trait)`. Every released type may also go to another thread.
macro_rules! has {
    ($($type:ty),+: $($traits:tt)+) => {{
        fn bounded<T: Send + 'static + $($traits)+>() {}
        $(bounded::<$type>();)+
    }};
}

fn dsp() {
    use std::sync::{Arc, atomic::AtomicBool};
    use tasto_dsp::*;

    let _: [(); 88] = [(); KEYS];
    let _: [u8; 2] = [LOWEST_PITCH, HIGHEST_PITCH];
    let _: [f64; 2] = [FRAME_SECONDS, Model::LONGEST_SECONDS];
    let _: std::ops::RangeInclusive<u32> = SAMPLE_RATES;
    let _: fn() -> &'static str = instruction_set;
    let _: fn() = flush_denormals;

    has!(Analyser, Engine, LiveTranscriber: Sync);
    has!(Framer, Learner, Monitor, Downmix: Sync + Clone);
    has!(Downmix: Debug);
    has!(Monitor, Frame, Profile, Settings, ModelOptions, Transcription: Default);
    has!(Frame, Settings, Note, NoteEvent, PedalSpan, SentNote, Chord: Sync + Copy);
    has!(Settings, Note, NoteEvent, PedalSpan, SentNote, Chord, Transcription, TempoMap: Sync + Clone + Debug + PartialEq);
    has!(Analysis, Profile, Example, ModelOptions, Separation: Sync + Clone + Debug + PartialEq);
    has!(Mode, Model, Dynamics, Transitions: Sync + Copy + Debug + Default + Eq + Hash);
    has!(Mode, Model: Display + FromStr<Err = Error>);
    has!(Chord: Display);
    has!(Error: Sync + Clone + Eq + std::error::Error);

    let _: Result<()> = Err::<(), Error>(Error::Cancelled);
    let _: [fn(String) -> Error; 2] = [Error::UnknownMode, Error::UnknownModel];
    let _ = [Error::UnsupportedRate(0u32), Error::NotAKey(0u8), Error::TooLong, Error::SilentExample, Error::NothingHeard];
    let _ = [
        Error::WrongFormat { format: "" },
        Error::Damaged { format: "", cause: "" },
        Error::Newer { format: "", version: 0u16 },
    ];

    let _: [&[Mode]; 2] = [&Mode::ALL, &[Mode::Classic, Mode::Fast, Mode::Balanced, Mode::Accurate]];
    let _: [&[Model]; 2] = [&Model::ALL, &[Model::Detector, Model::Beat, Model::Hnds, Model::Npca, Model::Cnhf]];
    let _: [&[Dynamics]; 2] = [&Dynamics::ALL, &[Dynamics::IsNmf, Dynamics::Nds, Dynamics::Hnds]];
    let _: [&[Transitions]; 2] = [&Transitions::ALL, &[Transitions::Full, Transitions::Diagonal, Transitions::Identity]];
    let _: fn(Mode) -> &'static str = Mode::name;
    let _: fn(Model) -> &'static str = Model::name;
    let _: fn(Dynamics) -> &'static str = Dynamics::name;
    let _: fn(Transitions) -> &'static str = Transitions::name;

    // These four may be built field by field, so they can gain none.
    let note = Note { pitch: 0u8, velocity: 0u8, onset: 0f64, offset: 0f64 };
    let _ = NoteEvent { pitch: 0u8, velocity: Some(0u8), seconds: 0f64 };
    let _ = PedalSpan { down: 0f64, up: 0f64 };
    let _ = SentNote { note, sent: 0f64 };

    let _ = |it: Transcription| -> (Vec<Note>, Vec<PedalSpan>) { (it.notes, it.pedal) };
    let _: fn(Vec<Note>, Vec<PedalSpan>) -> Transcription = Transcription::new;
    let _: fn(&Transcription) -> Vec<Note> = Transcription::sounding_notes;
    let _ = |it: Chord| -> [f64; 2] { [it.start, it.end] };
    let _: fn(&Chord, i8) -> Chord = Chord::transposed;

    let _: fn(Vec<f64>, (u8, u8), usize) -> Option<TempoMap> = TempoMap::new;
    let _: fn(&TempoMap) -> &[f64] = TempoMap::beats;
    let _: fn(&TempoMap) -> (u8, u8) = TempoMap::metre;
    let _: [fn(&TempoMap) -> usize; 2] = [TempoMap::beats_per_bar, TempoMap::first_downbeat];
    let _: [fn(&TempoMap) -> f64; 2] = [TempoMap::quarters_per_beat, TempoMap::bpm];
    let _: [fn(&TempoMap, f64) -> f64; 2] = [TempoMap::beat_at, TempoMap::seconds_at];
    let _: [fn(&TempoMap) -> TempoMap; 2] = [TempoMap::halved, TempoMap::doubled];
    let _: fn(&TempoMap, (u8, u8)) -> TempoMap = TempoMap::with_metre;
    let _: fn(&TempoMap, f64) -> TempoMap = TempoMap::with_downbeat_at;
    let _: fn(&TempoMap, &Transcription, u8, f32) -> Transcription = TempoMap::quantised;

    let _ = |it: Settings| -> (Mode, [u8; 2], bool) { (it.mode, [it.lowest_pitch, it.highest_pitch], it.follow_tuning) };
    let _ = |it: Settings| -> [f32; 5] { [it.sensitivity, it.gate_db, it.min_duration_ms, it.reference_hz, it.beta] };
    let _: fn(&Settings) -> f64 = Settings::longest_delay_seconds;

    let _: usize = Profile::MAX_BYTES;
    let _: fn() -> Profile = Profile::factory;
    let _: fn(&[u8]) -> Result<Profile> = Profile::from_bytes;
    let _: fn(&Profile) -> Vec<u8> = Profile::to_bytes;
    let _: fn(&Profile) -> Vec<u8> = Profile::learned_pitches;

    let _: fn(&Settings) -> Learner = Learner::new;
    let _: fn(&mut Learner, &[f32], u32) -> Result<()> = Learner::add_playing;
    let _: fn(&mut Learner, &[f32], u32, &[Note]) -> Result<()> = Learner::add_labelled;
    let _: fn(&mut Learner, &[f32], u32, u8) -> Result<()> = Learner::add_single_note;
    let _: fn(&Learner) -> Vec<u8> = Learner::learned_pitches;
    let _: fn(&Learner) -> Profile = Learner::profile;

    let _: fn(usize, u32) -> Downmix = Downmix::new;
    let _: fn(&mut Downmix, &[f32]) -> f32 = Downmix::mix;
    let _: fn(&mut Downmix) = Downmix::reset;
    let _: fn(u32) -> Result<Framer> = Framer::new;
    let _: fn(&mut Framer) = Framer::reset;
    let _: fn(&mut Framer, f32) -> Option<&Frame> = Framer::push;
    let _: fn(&Frame) -> u64 = Frame::index;
    let _: fn(&Frame) -> f64 = Frame::end_seconds;
    let _: fn(&Frame) -> f32 = Frame::level_db;

    let _: fn(&Profile, &Settings) -> Engine = Engine::new;
    let _: fn(&mut Engine, &Settings) = Engine::set_settings;
    let _: fn(&mut Engine, &Profile) = Engine::set_profile;
    let _: fn(&mut Engine, &Frame, Box<dyn FnMut(NoteEvent)>) = Engine::process;
    let _: fn(&mut Engine, Box<dyn FnMut(NoteEvent)>) = Engine::release_all;
    let _: fn(&mut Engine) = Engine::reset;
    let _: fn(&Engine) -> f32 = Engine::tuning_hz;
    let _: fn(&Engine) -> [f32; KEYS] = Engine::evidence;

    let _: fn(u32, &Profile, &Settings) -> Result<LiveTranscriber> = LiveTranscriber::new;
    let _: fn(&mut LiveTranscriber, &[f32]) = LiveTranscriber::push;
    let _: fn(&LiveTranscriber) -> f32 = LiveTranscriber::tuning_hz;
    let _: fn(LiveTranscriber) -> Vec<SentNote> = LiveTranscriber::finish;

    let _: fn(Arc<AtomicBool>, Box<dyn Fn(f32) + Send + Sync>) -> Monitor = Monitor::new;
    let _: fn(u32, &Profile, &Settings) -> Result<Analyser> = Analyser::new;
    let _: fn(Model, &ModelOptions, u32, &Profile, &Settings) -> Result<Analyser> = Analyser::with_model;
    let _: fn(&mut Analyser, Monitor) = Analyser::watch;
    let _: fn(&mut Analyser, &[f32]) -> Result<()> = Analyser::push;
    let _: fn(Analyser) -> Result<Analysis> = Analyser::finish;

    let _: fn(&Analysis, &Settings) -> Transcription = Analysis::transcription;
    let _: fn(&Analysis) -> f32 = Analysis::tuning_hz;
    let _: fn(&Analysis) -> Option<&TempoMap> = Analysis::tempo_map;
    let _: fn(&Analysis) -> &[Chord] = Analysis::chords;
    let _: fn(&Analysis) -> &[f64] = Analysis::periods;
    let _: fn(&Analysis) -> Vec<u8> = Analysis::to_bytes;
    let _: fn(&[u8]) -> Result<Analysis> = Analysis::from_bytes;

    let _ = |it: ModelOptions| -> (Option<f32>, Option<f64>) { (it.tempo_hint_bpm, it.period_hint_seconds) };
    let _ = |it: ModelOptions| -> (Dynamics, Transitions, Vec<Note>) { (it.dynamics, it.transitions, it.guide) };
    let _ = |it: ModelOptions| -> [Option<Example>; 2] { [it.backing, it.solo] };
    let _ = |it: ModelOptions| -> (bool, bool, Option<usize>, u64) { (it.plain_nmf, it.cold_start, it.iterations, it.seed) };
    let _: fn(&[f32], u32) -> Result<Example> = Example::new;
    let _: fn(&[Vec<f32>], u32, &ModelOptions, &Monitor) -> Result<Separation> = separate;
    let _ = |it: Separation| -> (Vec<Vec<f32>>, Vec<f64>) { (it.repeating, it.periods) };
}

fn media() {
    use std::path::{Path, PathBuf};
    use tasto_dsp::{Chord, Note, Profile, TempoMap, Transcription};
    use tasto_media::*;

    has!(AudioReader: Sized);
    has!(Audio, MidiLayout, Error: Sync + Clone + Debug);
    has!(MidiLayout: Default + PartialEq);
    has!(Error: std::error::Error);
    let _: fn(Error) -> Result<()> = Err;
    let _: fn(&Error) -> &Path = Error::path;
    let _: fn(&Error) -> &str = Error::cause;

    let _: (f64, usize, &[&str]) = (MAX_SECONDS, MAX_CHANNELS, AUDIO_EXTENSIONS);
    let _ = |it: Audio| -> (Vec<f32>, u32, Vec<String>) { (it.samples, it.sample_rate, it.warnings) };
    let _: fn(&Audio) -> f64 = Audio::seconds;
    let _: fn(&AudioReader) -> u32 = AudioReader::sample_rate;
    let _: fn(&AudioReader) -> usize = AudioReader::channels;
    let _: fn(&AudioReader) -> Option<f64> = AudioReader::seconds;
    let _: fn(&mut AudioReader) -> Result<Option<&[f32]>> = AudioReader::next_block;
    let _: fn(&AudioReader) -> Vec<String> = AudioReader::warnings;
    let _: fn(AudioReader, f64) -> Result<Audio> = AudioReader::read_all;
    let _: fn(&mut AudioReader, f64) -> Result<Vec<Vec<f32>>> = AudioReader::read_channels;

    let _ = |it: MidiLayout| -> ([f64; 2], (u8, u8), String) { ([it.tempo_bpm, it.start_seconds], it.metre, it.name) };
    let _ = |it: MidiLayout| -> (Option<TempoMap>, Vec<Chord>) { (it.tempo_map, it.chords) };
    let _: fn(&Transcription, &MidiLayout) -> Vec<u8> = midi_bytes;

    fn with_any_path<P: AsRef<Path>>() {
        let _: fn(P) -> Result<AudioReader> = AudioReader::open;
        let _: [fn(P) -> bool; 2] = [is_recording, is_midi_by_tasto];
        let _: fn(P, &[u8]) -> Result<()> = write_atomically;
        let _: fn(P) -> Result<Transcription> = load_midi;
        let _: fn(P, &Transcription, &MidiLayout) -> Result<()> = save_midi;
        let _: fn(P) -> Result<Profile> = load_profile;
        let _: fn(P, &Profile) -> Result<()> = save_profile;
        let _: fn(P, &[Vec<f32>], u32) -> Result<()> = save_wav;
    }
    with_any_path::<PathBuf>();

    let _: ([&str; 2], &[u8]) = ([demo::TITLE, demo::CREDIT], demo::OGG);
    let _: fn() -> Vec<Note> = demo::notes;
    let _: fn() -> AudioReader = demo::reader;
    let _: fn() -> Audio = demo::audio;
}

fn plugin() {
    use tasto_plugin::{Error, MidiEvent, Panel, Processor, Session, Transport, run_window};
    type Sink = Box<dyn FnMut(MidiEvent) -> bool>;

    has!(Processor: Sized);
    has!(Session: Sync + Clone + Default);
    has!(Transport, MidiEvent: Sync + Copy + Debug + PartialEq);
    has!(Transport: Default);
    has!(MidiEvent: Eq);
    has!(Error: Sync + Clone + std::error::Error + From<tasto_dsp::Error> + From<tasto_media::Error>);

    // A program may depend on these two crates itself, so their versions are part of the promise.
    let _ = |ui: tasto_plugin::egui::Ui| -> egui::Ui { ui };
    let _ = |it: tasto_plugin::midi_types::MidiMessage| -> midi_types::MidiMessage { it };
    let _ = |it: MidiEvent| -> ([usize; 2], midi_types::MidiMessage) { ([it.offset, it.late], it.message) };
    let _: fn(&MidiEvent) -> [u8; 3] = MidiEvent::bytes;

    let _: fn() -> Session = Session::new;
    let _: fn(&Session, &str, &str) -> Result<(), Error> = Session::set_parameter;
    let _: fn(&Session, &str) -> Option<String> = Session::parameter;
    let _: fn(&Session) -> String = Session::save_state;
    let _: fn(&Session, &str) -> Result<(), Error> = Session::load_state;
    let _: fn(&Session, tasto_dsp::Profile) = Session::set_profile;
    let _: fn(&Session, &std::path::Path) = Session::open_clip;
    let _: fn(&Session) -> u64 = Session::overruns;

    let _: fn(&Session, u32, usize) -> Result<Processor, Error> = Processor::new;
    let _: fn(&mut Processor, &mut [&mut [f32]], &Transport, Sink) = Processor::process;
    let _: fn(&mut Processor, Sink) = Processor::end_notes;

    struct Devices;
    impl Panel for Devices {
        fn ui(&mut self, _: &mut egui::Ui) {}
        fn problem(&mut self) -> Option<String> {
            None
        }
    }
    let _: fn(&mut Devices) -> bool = Devices::should_close;
    let _: fn(&Session, Devices) -> Result<(), Error> = run_window;
}

fn templates() {
    use tasto_templates::{DETECTOR, DICTIONARY, OVERTONE_HULLS};
    let _: [&'static [u8]; 3] = [DETECTOR, DICTIONARY, OVERTONE_HULLS];
}
