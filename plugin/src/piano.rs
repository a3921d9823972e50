//! Which templates the engine listens with, and learning new ones from the user's piano.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use tasto_dsp::{Learner, Profile, Settings};

use crate::Error;
use crate::audio::TapChunk;
use crate::job::{Job, Outcome, Progress, on_spare_cores};

/// Learning ends by itself after this long.
pub(crate) const LONGEST_LESSON_SECONDS: f64 = 300.0;
/// While listening, the keyboard fills in from pieces this short.
const PREVIEW_SECONDS: usize = 3;
/// The profile itself is learned from pieces this long, so that few notes are cut in two.
const TAKE_SECONDS: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stage {
    Factory,
    Listening {
        seconds: f64,
    },
    Finishing {
        fraction: f32,
    },
    /// A new profile is in use, and waits to be kept or discarded.
    Trial,
    Kept,
}

struct Lesson {
    /// `None` once listening has ended, which tells the job to finish. It is dropped before the
    /// job is, so that joining the job does not wait for more audio.
    audio: Option<Sender<TapChunk>>,
    job: Option<Job<Profile>>,
    progress: Receiver<Vec<u8>>,
    learned: Vec<u8>,
    seconds: f64,
}

pub(crate) struct Piano {
    factory: Arc<Profile>,
    kept: Option<Arc<Profile>>,
    trial: Option<Arc<Profile>>,
    lesson: Option<Lesson>,
    /// For comparing: the factory templates are in use though there is a profile.
    pub use_factory: bool,
}

impl Default for Piano {
    fn default() -> Self {
        Self {
            factory: Arc::new(Profile::factory()),
            kept: None,
            trial: None,
            lesson: None,
            use_factory: false,
        }
    }
}

impl Piano {
    /// The user's profile, on trial or kept.
    pub fn own_profile(&self) -> Option<&Arc<Profile>> {
        self.trial.as_ref().or(self.kept.as_ref())
    }

    pub fn profile_in_use(&self) -> Arc<Profile> {
        Arc::clone(
            self.own_profile()
                .filter(|_| !self.use_factory)
                .unwrap_or(&self.factory),
        )
    }

    /// What a project stores. A profile on trial counts only if it would displace no other.
    pub fn kept(&self) -> (Option<Arc<Profile>>, bool) {
        (self.kept.clone().or(self.trial.clone()), self.use_factory)
    }

    pub fn stage(&self) -> Stage {
        match &self.lesson {
            Some(lesson) if lesson.audio.is_some() => Stage::Listening {
                seconds: lesson.seconds,
            },
            Some(lesson) => Stage::Finishing {
                fraction: lesson.job.as_ref().map_or(1.0, Job::fraction),
            },
            None if self.trial.is_some() => Stage::Trial,
            None if self.kept.is_some() => Stage::Kept,
            None => Stage::Factory,
        }
    }

    pub fn is_listening(&self) -> bool {
        matches!(self.stage(), Stage::Listening { .. })
    }

    pub fn is_busy(&self) -> bool {
        self.lesson.is_some()
    }

    pub fn learned_pitches(&self) -> Vec<u8> {
        match &self.lesson {
            Some(lesson) => lesson.learned.clone(),
            None => self
                .own_profile()
                .map(|own| own.learned_pitches())
                .unwrap_or_default(),
        }
    }

    /// `None` goes back to the factory templates.
    pub fn adopt(&mut self, profile: Option<Profile>) {
        self.discard();
        self.kept = profile.map(Arc::new);
    }

    pub fn keep(&mut self) {
        self.kept = self.trial.take().or(self.kept.take());
        self.use_factory = false;
    }

    /// Drops the lesson or the trial, and leaves the profile from before.
    pub fn discard(&mut self) {
        self.lesson
            .iter()
            .flat_map(|lesson| &lesson.job)
            .for_each(Job::cancel);
        self.stop_listening();
        self.trial = None;
        self.use_factory = false;
    }

    pub fn start_listening(&mut self, settings: Settings) {
        self.discard();
        let (audio, heard) = crossbeam_channel::unbounded();
        let (previews, progress) = crossbeam_channel::unbounded();
        let job = Job::start("tasto-learning", move |progress| {
            on_spare_cores(|| learn(&settings, &heard, &previews, progress))
        });
        self.lesson = Some(Lesson {
            audio: Some(audio),
            job: Some(job),
            progress,
            learned: Vec::new(),
            seconds: 0.0,
        });
    }

    pub fn stop_listening(&mut self) {
        if let Some(lesson) = &mut self.lesson {
            lesson.audio = None;
        }
    }

    pub fn hear(&mut self, chunk: &TapChunk) {
        if let Some(lesson) = &mut self.lesson
            && lesson
                .audio
                .as_ref()
                .is_some_and(|audio| audio.send(*chunk).is_ok())
        {
            lesson.seconds += chunk.samples().len() as f64 / f64::from(chunk.sample_rate);
            if lesson.seconds >= LONGEST_LESSON_SECONDS {
                lesson.audio = None;
            }
        }
    }

    /// Takes in what the lesson has found. Returns what the user should be told.
    pub fn tend(&mut self) -> Option<Error> {
        let lesson = self.lesson.as_mut()?;
        if let Some(learned) = lesson.progress.try_iter().last() {
            lesson.learned = learned;
        }
        let outcome = Job::take_outcome(&mut lesson.job)?;
        self.lesson = None;
        match outcome {
            Outcome::Done(profile) if profile.learned_pitches().is_empty() => Some(Error::new(
                "No piano notes were heard, so nothing was learned.",
            )),
            Outcome::Done(profile) => {
                self.trial = Some(Arc::new(profile));
                None
            }
            Outcome::Failed(problem) => Some(problem),
            Outcome::Cancelled => None,
        }
    }
}

/// Audio at one rate. A host may change the rate in mid-lesson, which begins another.
struct Stretch {
    sample_rate: u32,
    samples: Vec<f32>,
    previewed: usize,
}

fn learn(
    settings: &Settings,
    heard: &Receiver<TapChunk>,
    previews: &Sender<Vec<u8>>,
    progress: &Progress,
) -> Result<Profile, Error> {
    let mut stretches: Vec<Stretch> = Vec::new();
    let mut preview = Learner::new(settings);
    while let Ok(chunk) = heard.recv() {
        progress.reach(0.0)?;
        let sample_rate = chunk.sample_rate;
        if stretches
            .last()
            .is_none_or(|last| last.sample_rate != sample_rate)
        {
            stretches.push(Stretch {
                sample_rate,
                samples: Vec::new(),
                previewed: 0,
            });
        }
        let Some(stretch) = stretches.last_mut() else {
            continue;
        };
        stretch.samples.extend(chunk.samples());
        let fresh = &stretch.samples[stretch.previewed..];
        if fresh.len() >= PREVIEW_SECONDS * sample_rate as usize {
            preview.add_playing(fresh, sample_rate)?;
            stretch.previewed = stretch.samples.len();
            // Nobody may be looking any more.
            let _ = previews.send(preview.learned_pitches());
        }
    }

    let takes: Vec<_> = stretches
        .iter()
        .flat_map(|stretch| {
            let takes = stretch
                .samples
                .chunks(TAKE_SECONDS * stretch.sample_rate as usize);
            takes.map(|take| (take, stretch.sample_rate))
        })
        .collect();
    let mut learner = Learner::new(settings);
    for (done, &(take, sample_rate)) in takes.iter().enumerate() {
        progress.reach(done as f64 / takes.len() as f64)?;
        learner.add_playing(take, sample_rate)?;
    }
    Ok(learner.profile())
}
