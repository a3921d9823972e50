//! The session's one clip, on its way from capture or file to the audio thread's player.

use std::collections::BTreeMap;
use std::sync::Arc;

use tasto_dsp::{Analysis, Profile, Settings};

use super::{Clip, ClipSource, Grid, LONGEST_MINUTES, Recipe, Recording, jobs};
use crate::audio::{Cue, Playback, TapChunk};
use crate::job::{Job, Outcome};
use crate::transport::Transport;

/// Less than this is a slip of the hand, and must not replace a clip.
const SHORTEST_CAPTURE_SECONDS: f64 = 0.25;
const LEVELS_PER_SECOND: f64 = 20.0;

pub(crate) struct Capture {
    pub recording: Recording,
    grid: Grid,
    /// A rough outline to draw meanwhile: peaks by their place on the timeline.
    levels: BTreeMap<i64, f32>,
    /// Why some audio is missing from it.
    pub shortfall: Option<Shortfall>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shortfall {
    Full,
    RateChanged,
    Dropout,
}

impl Shortfall {
    pub fn message(self) -> String {
        match self {
            Self::Full => {
                format!("The capture is full: it holds {LONGEST_MINUTES} minutes of the timeline.")
            }
            Self::RateChanged => {
                "The sample rate changed, and the audio after that was not captured.".into()
            }
            Self::Dropout => "The computer fell behind, so the capture has a gap.".into(),
        }
    }
}

impl Capture {
    /// Seconds from the start, and the peak there.
    pub fn levels(&self) -> impl Iterator<Item = (f64, f32)> {
        let start = self.recording.start_seconds();
        self.levels
            .iter()
            .map(move |(&at, &peak)| (at as f64 / LEVELS_PER_SECOND - start, peak))
    }
}

/// With the fraction done.
#[derive(Clone, Copy)]
pub(crate) enum Activity {
    Reading(f32),
    Analysing(f32),
}

#[derive(Default)]
pub(crate) struct ClipDesk {
    capture: Option<Capture>,
    reading: Option<Job<(Clip, Vec<String>)>>,
    analysing: Option<Job<Analysis>>,
    /// What the clip is being analysed by. That begins once any cancelled analysis has ended, so
    /// that no thread waits for it.
    wanted: Option<Recipe>,
    clip: Option<Clip>,
    /// Counts the clips that have come, so that the editor can tell a new one.
    arrivals: u64,
    is_unseen: bool,
    /// The capture was cancelled, and audio that still arrives for it is dropped.
    is_discarding: bool,
    cues: u64,
    playback: Playback,
    player: Option<triple_buffer::Input<Playback>>,
}

impl ClipDesk {
    pub fn clip(&self) -> Option<&Clip> {
        self.clip.as_ref()
    }

    /// Changes reach the notes and the player at the next [`ClipDesk::refresh`].
    pub fn clip_mut(&mut self) -> Option<&mut Clip> {
        self.clip.as_mut()
    }

    /// Tells which clip this is, and notes that the user has seen it.
    pub fn see_clip(&mut self) -> u64 {
        self.is_unseen = false;
        self.arrivals
    }

    pub fn has_unseen_clip(&self) -> bool {
        self.is_unseen
    }

    pub fn edition(&self) -> u64 {
        self.playback.edition
    }

    pub fn capture_so_far(&self) -> Option<&Capture> {
        self.capture.as_ref()
    }

    pub fn activity(&self) -> Option<Activity> {
        let reading = self
            .reading
            .as_ref()
            .map(|job| Activity::Reading(job.fraction()));
        let running = self.analysing.as_ref().filter(|job| !job.is_cancelled());
        let analysing = Activity::Analysing(running.map_or(0.0, Job::fraction));
        reading.or(self.wanted.is_some().then_some(analysing))
    }

    /// The user's last choice, even if its analysis is still under way.
    pub fn recipe(&self) -> Option<&Recipe> {
        self.wanted.as_ref().or(self.clip().map(Clip::recipe))
    }

    pub fn connect_player(&mut self) -> triple_buffer::Output<Playback> {
        self.playback.cue = None;
        let (player, reader) = triple_buffer::triple_buffer(&self.playback);
        self.player = Some(player);
        reader
    }

    pub fn capture(&mut self, chunk: &TapChunk) {
        let Some(at) = chunk.capture_at.filter(|_| !self.is_discarding) else {
            return;
        };
        let seconds = at as f64 / f64::from(chunk.sample_rate);
        let capture = self.capture.get_or_insert_with(|| {
            let grid = Grid::new(&chunk.transport, seconds);
            let recording = Recording::new(chunk.sample_rate, at);
            Capture {
                recording,
                grid,
                levels: BTreeMap::new(),
                shortfall: None,
            }
        });
        if chunk.sample_rate != capture.recording.sample_rate {
            capture.shortfall = Some(Shortfall::RateChanged);
        } else if capture.recording.write(at, chunk.samples()).is_err() {
            capture.shortfall = Some(Shortfall::Full);
        } else {
            capture.grid.follow(&chunk.transport, seconds);
            let level = capture
                .levels
                .entry((seconds * LEVELS_PER_SECOND) as i64)
                .or_default();
            *level = chunk
                .samples()
                .iter()
                .fold(*level, |peak, sample| peak.max(sample.abs()));
            if chunk.after_loss {
                capture.shortfall.get_or_insert(Shortfall::Dropout);
            }
        }
    }

    pub fn prepare_capture(&mut self) {
        self.is_discarding = false;
        self.listen_from(None);
    }

    pub fn discard_capture(&mut self) {
        self.capture = None;
        self.is_discarding = true;
    }

    /// The clip from before stays until the new one has been read.
    pub fn open(&mut self, source: ClipSource, transport: Transport) {
        self.reading = Some(jobs::read(source, transport));
    }

    /// Analyses the clip by this recipe, if it has not been. The notes from before stay meanwhile.
    pub fn choose(&mut self, recipe: Recipe) {
        if !self.wanted.as_ref().is_some_and(|old| old.is_like(&recipe)) {
            self.stop_analysing();
        }
        if let Some(clip) = &mut self.clip
            && clip.can_follow(&recipe)
            && !clip.recall(&recipe)
        {
            self.wanted = Some(recipe);
        }
    }

    pub fn cancel(&mut self) {
        self.reading.iter().for_each(Job::cancel);
        self.stop_analysing();
    }

    fn stop_analysing(&mut self) {
        self.analysing.iter().for_each(Job::cancel);
        self.wanted = None;
    }

    /// Puts a saved clip, or none, in place of everything here.
    pub fn restore(&mut self, clip: Option<Clip>, settings: &Settings) {
        self.cancel();
        self.capture = None;
        self.replace(clip);
        self.refresh(settings);
    }

    fn replace(&mut self, clip: Option<Clip>) {
        self.clip = clip;
        self.arrivals += 1;
        self.playback.cue = None;
        self.playback.source = None;
        self.playback.set_music(Arc::default());
        self.publish();
    }

    /// Ends a disarmed capture and takes in finished jobs. Returns what the user should be told.
    pub fn tend(
        &mut self,
        armed: bool,
        profile: &Arc<Profile>,
        settings: &Settings,
    ) -> Option<String> {
        let mut problem = None;
        let mut arrived = None;
        self.is_discarding &= armed;
        if let Some(Capture {
            recording,
            grid,
            shortfall,
            ..
        }) = self.capture.take_if(|_| !armed)
            && recording.seconds() >= SHORTEST_CAPTURE_SECONDS
        {
            problem = shortfall.map(Shortfall::message);
            arrived = Some(Clip::new(
                "Captured clip".into(),
                recording.start_seconds(),
                grid,
                recording,
            ));
        } else {
            match Job::take_outcome(&mut self.reading) {
                Some(Outcome::Done((clip, warnings))) => {
                    problem = warnings.into_iter().reduce(|all, next| all + " " + &next);
                    arrived = Some(clip);
                }
                Some(Outcome::Failed(error)) => problem = Some(error.to_string()),
                Some(Outcome::Cancelled) | None => {}
            }
        }
        if let Some(clip) = arrived {
            // The hints and the guide belonged to the last piece.
            let model = self.recipe().map(|old| old.model).unwrap_or_default();
            self.stop_analysing();
            self.replace(Some(clip));
            self.is_unseen = true;
            self.choose(Recipe {
                model,
                ..Recipe::default()
            });
        }
        match Job::take_outcome(&mut self.analysing) {
            Some(Outcome::Done(analysis)) => {
                if let Some((clip, recipe)) = self.clip.as_mut().zip(self.wanted.take()) {
                    clip.adopt(recipe, analysis);
                }
            }
            Some(Outcome::Failed(error)) => {
                problem = Some(error.to_string());
                self.wanted = None;
            }
            Some(Outcome::Cancelled) | None => {}
        }
        if self.analysing.is_none()
            && let Some(recipe) = &self.wanted
            && let Some(source) = self.clip().and_then(|clip| clip.source.clone())
        {
            self.analysing = Some(jobs::analyse(
                source,
                recipe,
                Arc::clone(profile),
                *settings,
            ));
        }
        self.refresh(settings);
        problem
    }

    pub fn refresh(&mut self, settings: &Settings) {
        if let Some(clip) = &mut self.clip
            && clip.refresh(settings)
        {
            let last_offset = clip
                .music
                .notes
                .iter()
                .map(|note| note.offset)
                .fold(clip.seconds, f64::max);
            self.playback.span = clip.start..clip.start + last_offset;
            self.playback.source = clip.source.clone();
            self.playback.set_music(Arc::clone(&clip.music));
            self.publish();
        }
    }

    pub fn is_listening(&self) -> bool {
        self.playback.cue.is_some()
    }

    /// Plays the clip aloud from these seconds, or stops.
    pub fn listen_from(&mut self, seconds: Option<f64>) {
        self.cues += 1;
        self.playback.cue = seconds.map(|from_seconds| Cue {
            serial: self.cues,
            from_seconds,
        });
        self.publish();
    }

    fn publish(&mut self) {
        if let Some(player) = &mut self.player {
            player.write(self.playback.clone());
        }
    }
}
