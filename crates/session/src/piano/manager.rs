//! The profile in use, the one on trial, and the learning that leads from one to the other.

use std::path::PathBuf;
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use tasto_dsp::{Profile, Settings};

use super::learning::{self, Learned};
use super::lesson::{Lesson, LessonFile};
use super::profiles::Profiles;
use crate::error::Error;
use crate::link::TapChunk;
use crate::storage::Storage;
use crate::task::{TaskSlot, on_spare_cores};

/// Listening ends by itself after this long.
const LONGEST_LISTENING_SECONDS: f64 = 300.0;
const THREAD_NAME: &str = "tasto-learning";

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
    /// `None` goes back to the factory templates. The one before joins the earlier ones.
    SetProfile(Option<Profile>),
    /// Uses this profile until another is chosen, and leaves the saved ones as they are.
    Borrow(Profile),
    ForgetEarlierProfiles,
    /// For comparing: uses the factory templates though there is a profile.
    UseFactory(bool),
}

#[derive(Clone, Copy, Debug, PartialEq)]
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

impl Stage {
    pub fn is_learning(self) -> bool {
        matches!(self, Self::Listening { .. } | Self::Learning { .. })
    }
}

pub struct PianoSnapshot {
    pub stage: Stage,
    /// While learning, those heard so far.
    pub learned_pitches: Vec<u8>,
    /// The user's profile, on trial or kept.
    pub own_profile: Option<Profile>,
    pub uses_own_profile: bool,
    /// Those that were replaced, removed or discarded, oldest first.
    pub earlier_profiles: Vec<Profile>,
}

struct Listening {
    /// Dropping it tells the task to finish.
    audio: Sender<TapChunk>,
    previews: Receiver<Vec<u8>>,
    seconds: f64,
    file: Option<LessonFile>,
}

pub(crate) struct PianoManager {
    storage: Arc<Storage>,
    pub profiles: Profiles,
    borrowed: Option<Profile>,
    /// Before `task`, so that it is dropped first and the task does not wait for more audio.
    listening: Option<Listening>,
    task: TaskSlot<Learned>,
    heard_so_far: Vec<u8>,
    /// What the task learns from.
    lesson: Option<Lesson>,
    /// A project held these unfinished. The last is learned first.
    waiting: Vec<Lesson>,
    /// A host's undo brings back projects that hold these, and must not begin them again.
    ended: Vec<Lesson>,
}

impl PianoManager {
    pub fn new(storage: Arc<Storage>) -> Self {
        Self {
            storage,
            profiles: Profiles::default(),
            borrowed: None,
            listening: None,
            task: TaskSlot::default(),
            heard_so_far: Vec::new(),
            lesson: None,
            waiting: Vec::new(),
            ended: Vec::new(),
        }
    }

    pub fn apply(&mut self, command: PianoCommand, settings: Settings) {
        match command {
            PianoCommand::StartListening => {
                self.discard();
                self.borrowed = None;
                let (audio, heard) = crossbeam_channel::unbounded();
                let (preview, previews) = crossbeam_channel::unbounded();
                self.listening = Some(Listening {
                    audio,
                    previews,
                    seconds: 0.0,
                    file: None,
                });
                self.task.start(THREAD_NAME, move |monitor| {
                    on_spare_cores(|| learning::from_input(&heard, &preview, settings, monitor))
                });
            }
            PianoCommand::StopListening => self.listening = None,
            PianoCommand::LearnFromFiles(paths) => {
                self.discard();
                self.borrowed = None;
                self.learn(Lesson::Files(paths), settings);
            }
            PianoCommand::Keep => {
                if let Some(trial) = self.profiles.trial.take() {
                    self.apply(PianoCommand::SetProfile(Some(trial)), settings);
                }
            }
            PianoCommand::Discard => self.discard(),
            PianoCommand::SetProfile(profile) => {
                self.discard();
                self.borrowed = None;
                self.profiles.keep(profile);
            }
            PianoCommand::Borrow(profile) => {
                (self.borrowed, self.profiles.use_factory) = (Some(profile), false)
            }
            PianoCommand::ForgetEarlierProfiles => self.profiles.earlier.clear(),
            PianoCommand::UseFactory(use_factory) => self.profiles.use_factory = use_factory,
        }
    }

    pub fn snapshot(&self) -> PianoSnapshot {
        let own_profile = self.own_profile().cloned();
        let stage = match (&self.listening, self.task.fraction()) {
            (Some(listening), _) => Stage::Listening {
                seconds: listening.seconds,
            },
            (_, Some(fraction)) => Stage::Learning { fraction },
            _ if self.is_busy() => Stage::Learning { fraction: 0.0 },
            _ if self.profiles.trial.is_some() => Stage::Trial,
            _ if own_profile.is_some() => Stage::Kept,
            _ => Stage::Factory,
        };
        let learned_pitches = match own_profile.as_ref().filter(|_| !self.is_busy()) {
            Some(profile) => profile.learned_pitches(),
            None => self.heard_so_far.clone(),
        };
        let uses_own_profile = own_profile.is_some() && !self.profiles.use_factory;
        PianoSnapshot {
            stage,
            learned_pitches,
            own_profile,
            uses_own_profile,
            earlier_profiles: self.profiles.earlier.clone(),
        }
    }

    pub fn profile_in_use(&self) -> Profile {
        self.own_profile()
            .filter(|_| !self.profiles.use_factory)
            .cloned()
            .unwrap_or_default()
    }

    pub fn is_listening(&self) -> bool {
        self.listening.is_some()
    }

    pub fn is_busy(&self) -> bool {
        self.task.fraction().is_some() || !self.waiting.is_empty()
    }

    /// Those that have not become a profile yet.
    pub fn lessons(&self) -> Vec<Lesson> {
        self.waiting.iter().chain(&self.lesson).cloned().collect()
    }

    /// Takes on what differs in a saved project.
    pub fn restore(&mut self, profiles: Profiles, mut lessons: Vec<Lesson>) {
        self.profiles.follow(profiles);
        let known = [self.lessons(), self.ended.clone()].concat();
        lessons.retain(|lesson| !known.iter().any(|other| other.is_same(lesson)));
        self.waiting.extend(lessons);
    }

    /// Returns whether the lesson has gained a file.
    pub fn hear(&mut self, chunk: &TapChunk) -> bool {
        let Some(listening) = &mut self.listening else {
            return false;
        };
        (listening.file).take_if(|file| file.audio.sample_rate != chunk.sample_rate);
        let is_new = listening.file.is_none();
        let file = (listening.file)
            .get_or_insert_with(|| LessonFile::new(chunk.sample_rate, &self.storage));
        file.append(chunk);
        if is_new && let Lesson::Heard(paths) = self.lesson.get_or_insert(Lesson::Heard(Vec::new()))
        {
            paths.push(file.path.clone());
        }
        listening.seconds += chunk.samples().len() as f64 / f64::from(chunk.sample_rate);
        if listening.audio.send(*chunk).is_err() || listening.seconds >= LONGEST_LISTENING_SECONDS {
            self.listening = None;
        }
        is_new
    }

    /// Hands all that has been heard to its file.
    pub fn flush(&mut self) {
        let files = self.listening.iter_mut().flat_map(|it| &mut it.file);
        files.for_each(LessonFile::flush);
    }

    /// Takes in what the task has found. Returns what the user should be told.
    pub fn poll(&mut self, settings: Settings) -> Option<Error> {
        self.flush();
        if self.task.fraction().is_none()
            && let Some(lesson) = self.waiting.pop()
        {
            self.learn(lesson, settings);
        }
        let previews = self
            .listening
            .iter()
            .flat_map(|listening| listening.previews.try_iter());
        if let Some(pitches) = previews.last() {
            self.heard_so_far = pitches;
        }
        let outcome = self.task.poll()?;
        self.end_lesson();
        match outcome {
            Ok(Learned { profile, problem }) if profile.learned_pitches().is_empty() => {
                problem.or(Some(Error::new(
                    "No piano notes were heard, so nothing was learned.",
                )))
            }
            Ok(Learned { profile, problem }) => {
                self.profiles.put_on_trial(Some(profile));
                problem
            }
            Err(problem) => Some(problem),
        }
    }

    fn own_profile(&self) -> Option<&Profile> {
        self.borrowed.as_ref().or(self.profiles.own())
    }

    fn learn(&mut self, lesson: Lesson, settings: Settings) {
        self.lesson = Some(lesson.clone());
        let folder = self.storage.folder().to_owned();
        self.task.start(THREAD_NAME, move |monitor| {
            on_spare_cores(|| learning::from_lesson(&lesson, &folder, settings, monitor))
        });
    }

    fn end_lesson(&mut self) {
        self.task.cancel();
        self.listening = None;
        self.heard_so_far.clear();
        self.ended.extend(self.lesson.take());
    }

    fn discard(&mut self) {
        self.end_lesson();
        self.profiles.put_on_trial(None);
    }
}
