//! The profile in use, the one on trial, and the learning that leads from one to the other.

use std::path::PathBuf;

use crossbeam_channel::{Receiver, Sender};
use tasto_dsp::{Profile, Settings};

use super::learning::{self, Learned};
use crate::error::Error;
use crate::link::TapChunk;
use crate::task::{TaskSlot, on_spare_cores};

/// Listening ends by itself after this long.
const LONGEST_LISTENING_SECONDS: f64 = 300.0;
const THREAD_NAME: &str = "tasto-learning";

#[non_exhaustive]
pub enum PianoCommand {
    /// Learns from what comes in, until `StopListening`.
    StartListening,
    StopListening,
    /// Learns from recordings: playing, single notes, or one recording with its MIDI file.
    LearnFromFiles(Vec<PathBuf>),
    /// Keeps the profile that is on trial.
    Keep,
    /// Drops the learning or the trial, and leaves the profile from before.
    Discard,
    /// `None` goes back to the factory templates.
    SetProfile(Option<Profile>),
    /// For comparing: uses the factory templates though there is a profile.
    UseFactory(bool),
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stage {
    Factory,
    Listening {
        seconds: f64,
    },
    Learning {
        fraction: f32,
    },
    /// A new profile is in use, and waits to be kept or discarded.
    Trial,
    Kept,
}

#[non_exhaustive]
pub struct PianoSnapshot {
    pub stage: Stage,
    /// While learning, those heard so far.
    pub learned_pitches: Vec<u8>,
    /// The user's profile, on trial or kept.
    pub own_profile: Option<Profile>,
    pub uses_own_profile: bool,
}

struct Listening {
    /// Dropping it tells the task to finish.
    audio: Sender<TapChunk>,
    previews: Receiver<Vec<u8>>,
    seconds: f64,
}

#[derive(Default)]
pub(crate) struct PianoManager {
    kept: Option<Profile>,
    trial: Option<Profile>,
    use_factory: bool,
    /// Before `task`, so that it is dropped first and the task does not wait for more audio.
    listening: Option<Listening>,
    task: TaskSlot<Learned>,
    heard_so_far: Vec<u8>,
}

impl PianoManager {
    pub fn apply(&mut self, command: PianoCommand, settings: Settings) {
        match command {
            PianoCommand::StartListening => {
                self.discard();
                let (audio, heard) = crossbeam_channel::unbounded();
                let (preview, previews) = crossbeam_channel::unbounded();
                self.listening = Some(Listening {
                    audio,
                    previews,
                    seconds: 0.0,
                });
                self.task.start(THREAD_NAME, move |monitor| {
                    on_spare_cores(|| learning::from_input(&heard, &preview, settings, monitor))
                });
            }
            PianoCommand::StopListening => self.listening = None,
            PianoCommand::LearnFromFiles(paths) => {
                self.discard();
                self.task.start(THREAD_NAME, move |monitor| {
                    on_spare_cores(|| learning::from_files(&paths, settings, monitor))
                });
            }
            PianoCommand::Keep => {
                self.kept = self.trial.take().or(self.kept.take());
                self.use_factory = false;
            }
            PianoCommand::Discard => self.discard(),
            PianoCommand::SetProfile(profile) => {
                self.discard();
                self.kept = profile;
            }
            PianoCommand::UseFactory(use_factory) => self.use_factory = use_factory,
        }
    }

    pub fn snapshot(&self) -> PianoSnapshot {
        let own_profile = self.own_profile().cloned();
        let stage = match (&self.listening, self.task.fraction()) {
            (Some(listening), _) => Stage::Listening {
                seconds: listening.seconds,
            },
            (_, Some(fraction)) => Stage::Learning { fraction },
            _ if self.trial.is_some() => Stage::Trial,
            _ if self.kept.is_some() => Stage::Kept,
            _ => Stage::Factory,
        };
        let learned_pitches = match own_profile.as_ref().filter(|_| !self.is_busy()) {
            Some(profile) => profile.learned_pitches(),
            None => self.heard_so_far.clone(),
        };
        let uses_own_profile = own_profile.is_some() && !self.use_factory;
        PianoSnapshot {
            stage,
            learned_pitches,
            own_profile,
            uses_own_profile,
        }
    }

    pub fn profile_in_use(&self) -> Profile {
        self.own_profile()
            .filter(|_| !self.use_factory)
            .cloned()
            .unwrap_or_default()
    }

    /// What a project stores. A profile on trial counts only if it would displace no other.
    pub fn to_stored(&self) -> (Option<Profile>, bool) {
        (self.kept.clone().or(self.trial.clone()), self.use_factory)
    }

    pub fn is_listening(&self) -> bool {
        self.listening.is_some()
    }

    pub fn is_busy(&self) -> bool {
        self.task.fraction().is_some()
    }

    pub fn hear(&mut self, chunk: &TapChunk) {
        self.listening.take_if(|listening| {
            listening.seconds += chunk.samples().len() as f64 / f64::from(chunk.sample_rate);
            listening.audio.send(*chunk).is_err() || listening.seconds >= LONGEST_LISTENING_SECONDS
        });
    }

    /// Takes in what the task has found. Returns what the user should be told.
    pub fn poll(&mut self) -> Option<Error> {
        let previews = self
            .listening
            .iter()
            .flat_map(|listening| listening.previews.try_iter());
        if let Some(pitches) = previews.last() {
            self.heard_so_far = pitches;
        }
        let outcome = self.task.poll()?;
        self.discard();
        match outcome {
            Ok(Learned { profile, problem }) if profile.learned_pitches().is_empty() => {
                problem.or(Some(Error::new(
                    "No piano notes were heard, so nothing was learned.",
                )))
            }
            Ok(Learned { profile, problem }) => {
                self.trial = Some(profile);
                problem
            }
            Err(problem) => Some(problem),
        }
    }

    fn own_profile(&self) -> Option<&Profile> {
        self.trial.as_ref().or(self.kept.as_ref())
    }

    fn discard(&mut self) {
        self.task.cancel();
        self.listening = None;
        self.heard_so_far.clear();
        self.trial = None;
        self.use_factory = false;
    }
}
