//! The session's clip, on its way from a capture or a file to the audio thread's player.

use std::sync::Arc;

use tasto_dsp::{Analysis, Profile, Settings};

use super::capture::{Capture, CaptureSnapshot};
use super::corrections::ClipEdit;
use super::document::{Clip, ClipId};
use super::recipe::{Guide, Method, Recipe};
use super::tasks::{self, ClipSource};
use crate::error::Error;
use crate::link::{Cue, Playback, TapChunk};
use crate::notice::Notice;
use crate::task::{TaskSlot, on_spare_cores};
use crate::transport::Transport;

#[non_exhaustive]
pub enum ClipCommand {
    /// The clip from before stays until the new one has been read.
    Open(ClipSource),
    /// Goes with arming the `capture` parameter.
    PrepareCapture,
    /// Goes before disarming it, which would otherwise make a clip.
    DiscardCapture,
    /// Analyses the clip by this recipe, if it has not been. The notes from before stay meanwhile.
    Analyse(Recipe),
    /// Names the chords, with this guide.
    Guide(Guide),
    /// Stops reading and analysing.
    Cancel,
    /// Does nothing if another clip has taken that one's place.
    Edit(ClipId, ClipEdit),
    /// Plays the clip aloud from these seconds, or stops.
    Audition(Option<f64>),
    /// The user has been shown this clip.
    MarkSeen(ClipId),
}

/// With the fraction done.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Activity {
    Reading(f32),
    Analysing(f32),
}

#[non_exhaustive]
pub struct ClipSnapshot {
    pub clip: Option<Arc<Clip>>,
    /// The clip arrived, and has not been shown.
    pub is_unseen: bool,
    /// The user's last choice, even if its analysis is still under way.
    pub recipe: Recipe,
    pub capture: Option<CaptureSnapshot>,
    pub activity: Option<Activity>,
    pub is_auditioning: bool,
}

#[derive(Default)]
pub(crate) struct ClipManager {
    capture: Option<Capture>,
    /// The capture was cancelled, and audio that still arrives for it is dropped.
    is_discarding: bool,
    reading: TaskSlot<(Clip, Option<Notice>)>,
    analysing: TaskSlot<Analysis>,
    /// What the clip is being analysed by. That begins once any cancelled analysis has ended, so
    /// that two never hold their memory at once.
    wanted: Option<Recipe>,
    /// Shared with snapshots, and copied if it changes while one is held.
    clip: Option<Arc<Clip>>,
    is_unseen: bool,
    cues: u64,
    playback: Playback,
    /// The audio thread has not been given `playback` as it is now.
    is_playback_new: bool,
}

impl ClipManager {
    pub fn apply(&mut self, command: ClipCommand, transport: Transport) -> Result<(), Error> {
        match command {
            ClipCommand::Open(source) => {
                self.reading.start("tasto-reading", move |monitor| {
                    tasks::read(source, transport, monitor)
                });
            }
            ClipCommand::PrepareCapture => {
                self.is_discarding = false;
                self.audition(None);
            }
            ClipCommand::DiscardCapture => (self.capture, self.is_discarding) = (None, true),
            ClipCommand::Analyse(recipe) => self.choose(recipe),
            ClipCommand::Guide(guide) => {
                if !self.clip().is_some_and(|clip| clip.has_audio()) {
                    return Err(Error::new(
                        "A MIDI file can only guide the analysis of a recording. Capture or open that first.",
                    ));
                }
                let guide = Some(guide);
                self.choose(Recipe {
                    guide,
                    ..self.recipe().with_method(Method::Chords)
                });
            }
            ClipCommand::Cancel => self.cancel(),
            ClipCommand::Edit(id, edit) => {
                if let Some(clip) = self.clip.as_mut().filter(|clip| clip.id() == id) {
                    Arc::make_mut(clip).edit(edit);
                }
            }
            ClipCommand::Audition(seconds) => self.audition(seconds),
            ClipCommand::MarkSeen(id) => {
                self.is_unseen &= self.clip().is_some_and(|clip| clip.id() != id)
            }
        }
        Ok(())
    }

    pub fn snapshot(&self) -> ClipSnapshot {
        ClipSnapshot {
            clip: self.clip.clone(),
            is_unseen: self.is_unseen,
            recipe: self.recipe(),
            capture: self.capture.as_ref().map(Capture::snapshot),
            activity: self.activity(),
            is_auditioning: self.playback.cue.is_some(),
        }
    }

    pub fn clip(&self) -> Option<&Arc<Clip>> {
        self.clip.as_ref()
    }

    pub fn activity(&self) -> Option<Activity> {
        let analysing = Activity::Analysing(self.analysing.fraction().unwrap_or(0.0));
        (self.reading.fraction().map(Activity::Reading))
            .or(self.wanted.is_some().then_some(analysing))
    }

    pub fn capture(&mut self, chunk: &TapChunk) {
        if let Some(at) = chunk.capture_at.filter(|_| !self.is_discarding) {
            self.capture
                .get_or_insert_with(|| Capture::new(chunk, at))
                .write(chunk, at);
        }
    }

    /// Puts a saved clip, or none, in place of everything here.
    pub fn restore(&mut self, clip: Option<Clip>) {
        self.cancel();
        self.capture = None;
        self.replace(clip);
    }

    /// Ends a disarmed capture and takes in finished tasks. Returns what the user should be told.
    pub fn poll(&mut self, is_armed: bool, profile: Profile, settings: Settings) -> Option<Notice> {
        self.is_discarding &= is_armed;
        let captured = self
            .capture
            .take_if(|_| !is_armed)
            .and_then(Capture::finish);
        let captured = captured.map(|(clip, warning)| Ok((clip, warning.map(Notice::problem))));
        let mut notice = match captured.or_else(|| self.reading.poll()) {
            Some(Ok((clip, notice))) => {
                self.accept(clip);
                notice
            }
            Some(Err(error)) => Some(Notice::problem(error)),
            None => None,
        };
        if let Some(outcome) = self.analysing.poll()
            && let Some((clip, recipe)) = self.clip.as_mut().zip(self.wanted.take())
        {
            match outcome {
                Ok(analysis) => Arc::make_mut(clip).set_analysis(recipe, Arc::new(analysis)),
                Err(error) => notice = Some(Notice::problem(error)),
            }
        }
        if self.analysing.is_idle()
            && let Some(recipe) = self.wanted.clone()
            && let Some(audio) = self.clip().and_then(|clip| clip.audio.clone())
        {
            self.analysing.start("tasto-analysis", move |monitor| {
                on_spare_cores(|| tasks::analyse(&audio, &recipe, &profile, &settings, monitor))
            });
        }
        notice
    }

    /// Brings the clip's notes up to date. Returns what the audio thread should play, if that is new.
    pub fn refresh(&mut self, settings: &Settings) -> Option<&Playback> {
        if let Some(clip) = self
            .clip
            .as_mut()
            .filter(|clip| !clip.is_rendered_with(settings))
        {
            Arc::make_mut(clip).render(settings);
            let ends = clip.music().notes.iter().map(|note| note.offset);
            self.playback.span = clip.start()..clip.start() + ends.fold(clip.seconds(), f64::max);
            self.playback.audio = clip.audio.clone();
            self.playback.set_music(Arc::clone(clip.music()));
            self.is_playback_new = true;
        }
        std::mem::take(&mut self.is_playback_new).then_some(&self.playback)
    }

    /// What a new processor should play. An audition does not carry over.
    pub fn playback_from_the_start(&mut self) -> &Playback {
        self.playback.cue = None;
        &self.playback
    }

    fn recipe(&self) -> Recipe {
        let chosen = self
            .wanted
            .as_ref()
            .or(self.clip().map(|clip| clip.recipe()));
        chosen.cloned().unwrap_or_default()
    }

    fn choose(&mut self, recipe: Recipe) {
        if !self.wanted.as_ref().is_some_and(|old| old.is_like(&recipe)) {
            self.stop_analysing();
        }
        if let Some(clip) = &mut self.clip
            && clip.can_follow(&recipe)
            && !Arc::make_mut(clip).recall(&recipe)
        {
            self.wanted = Some(recipe);
        }
    }

    fn accept(&mut self, clip: Clip) {
        // The hints and the guide belonged to the last piece.
        let recipe = Recipe::default().with_method(self.recipe().method);
        self.stop_analysing();
        self.replace(Some(clip));
        self.is_unseen = true;
        self.choose(recipe);
    }

    fn replace(&mut self, clip: Option<Clip>) {
        self.clip = clip.map(Arc::new);
        self.playback.audio = None;
        self.playback.set_music(Arc::default());
        self.audition(None);
    }

    fn cancel(&mut self) {
        self.reading.cancel();
        self.stop_analysing();
    }

    fn stop_analysing(&mut self) {
        self.analysing.cancel();
        self.wanted = None;
    }

    fn audition(&mut self, seconds: Option<f64>) {
        self.cues += 1;
        self.playback.cue = seconds.map(|from_seconds| Cue {
            serial: self.cues,
            from_seconds,
        });
        self.is_playback_new = true;
    }
}
