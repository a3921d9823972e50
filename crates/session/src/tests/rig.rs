//! A processor with a make-believe host around it, for this crate's tests and the editor's.

#![allow(dead_code, reason = "each crate's tests use a part")]

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use tasto_session::clip::Clip;
use tasto_session::{Processor, Session, Transport, test_hooks};
use tasto_testkit::allocator;
use tempfile::TempDir;

pub const RATE: usize = 44_100;
pub const BLOCK: usize = 441;
static DEMO: LazyLock<Vec<f32>> = LazyLock::new(|| tasto_media::demo::audio().samples);

/// The first seconds of the demo.
pub fn piano(seconds: f64) -> &'static [f32] {
    &DEMO[..(seconds * RATE as f64) as usize]
}

pub fn silence(seconds: f64) -> Vec<f32> {
    vec![0.0; (seconds * RATE as f64) as usize]
}

pub fn clip(session: &Session) -> Arc<Clip> {
    session.snapshot().clips.clip.expect("there is a clip")
}

pub fn clip_notes(session: &Session) -> Vec<tasto_music::Note> {
    clip(session).transcript.music().notes.clone()
}

pub fn wait_for(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(
            began.elapsed() < Duration::from_secs(600),
            "still waiting for {what}"
        );
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// The test program must install the counting allocator.
pub struct Rig {
    pub processor: Processor,
    pub session: Session,
    pub transport: Transport,
    /// With the sample at which each was sent.
    pub midi: Vec<(usize, [u8; 3])>,
    clock: usize,
    /// It holds the takes folder.
    pub home: Arc<TempDir>,
}

impl Default for Rig {
    fn default() -> Self {
        Self::at(Arc::new(tempfile::tempdir().unwrap()))
    }
}

impl Rig {
    pub fn at(home: Arc<TempDir>) -> Self {
        let session = Session::with_takes_folder(home.path().join("takes"));
        Self {
            processor: offline_processor(&session),
            session,
            transport: Transport::default(),
            midi: Vec::with_capacity(100_000),
            clock: 0,
            home,
        }
    }

    /// What a MIDI file of these notes would hold.
    pub fn export(&self, scope: tasto_session::ExportScope) -> tasto_music::Piece {
        let notes = self.session.exportable(&scope).expect("there are notes");
        notes.export(&Default::default()).piece
    }

    /// Another instance on the same computer, with this one's project as it is now.
    pub fn reopened(&self) -> Self {
        let other = Self::at(Arc::clone(&self.home));
        other
            .session
            .load_state(&self.session.save_state())
            .unwrap();
        other
    }

    /// Ends the session, which finishes its files.
    pub fn close(self) -> Arc<TempDir> {
        self.home
    }

    /// As the framework does after each load of a state.
    pub fn restart(&mut self) {
        self.processor = offline_processor(&self.session);
    }

    /// The files in the takes folder with this ending.
    pub fn takes(&self, ending: &str) -> Vec<PathBuf> {
        let entries = std::fs::read_dir(self.home.path().join("takes"))
            .into_iter()
            .flatten();
        let paths = entries.map(|entry| entry.unwrap().path());
        paths
            .filter(|path| path.extension() == Some(ending.as_ref()))
            .collect()
    }

    /// Makes a take of this audio. Its analysis has begun.
    pub fn capture(&mut self, audio: &[f32]) {
        self.set("capture", "on");
        self.play(audio);
        self.set("capture", "off");
        test_hooks::poll(&self.session);
    }

    pub fn set(&self, id: &str, text: &str) {
        self.session.set_parameter(id, text).unwrap();
    }

    /// Returns the audio that comes out. Every block is checked for allocation.
    pub fn play(&mut self, audio: &[f32]) -> Vec<f32> {
        let mut audio = audio.to_vec();
        for block in audio.chunks_mut(BLOCK) {
            let length = block.len();
            let calls = allocator::count_calls(|| {
                self.processor
                    .process(&mut [block], &self.transport, |event| {
                        self.midi.push((self.clock + event.offset, event.bytes()));
                        true
                    });
            });
            assert_eq!(calls, 0, "the audio thread allocated or freed memory");
            self.clock += length;
            self.transport = test_hooks::later_by(self.transport, length as f64 / RATE as f64);
        }
        audio
    }

    pub fn seconds(&self) -> f64 {
        self.clock as f64 / RATE as f64
    }

    /// The second and the pitch of each note-on.
    pub fn struck(&self) -> Vec<(f64, u8)> {
        let ons = self
            .midi
            .iter()
            .filter(|(_, bytes)| bytes[0] & 0xf0 == 0x90);
        ons.map(|&(sample, bytes)| (sample as f64 / RATE as f64, bytes[1]))
            .collect()
    }

    pub fn sounding(&self) -> BTreeSet<u8> {
        let mut keys = BTreeSet::new();
        for &(_, [status, key, _]) in &self.midi {
            match status & 0xf0 {
                0x90 => assert!(keys.insert(key), "{key} was struck while it sounded"),
                0x80 => assert!(keys.remove(&key), "{key} was ended while silent"),
                _ => {}
            }
        }
        keys
    }

    pub fn wait_for_analysis(&self) {
        wait_for("the analysis", || {
            let clips = self.session.snapshot().clips;
            let is_busy = clips.capture.is_some()
                || clips.activity.is_some()
                || clips.is_reloading
                || clips.is_counting;
            !is_busy && clips.clip.is_some()
        });
    }
}

fn offline_processor(session: &Session) -> Processor {
    let mut processor = Processor::new(session, RATE as u32, BLOCK).unwrap();
    processor.set_offline(true);
    processor
}
