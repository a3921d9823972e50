//! The clip view: capture or open a recording, edit its notes, and get them out.

mod chord_lane;
mod common;
mod editing;
mod findings;
mod footer;
mod hint_field;
mod metre_menu;
mod pedal_lane;
mod ruler;
mod selection_bar;
mod takes_menu;
mod tempo_controls;
mod timeline;
mod toolbar;
mod waiting;

use egui::{Rect, Ui};
use tasto_session::Transport;
use tasto_session::clip::{Clip, ClipCommand, ClipId};

use crate::scene::Scene;
use crate::widgets;
use chord_lane::ChordLane;
use editing::Editing;
use pedal_lane::PedalLane;
pub use timeline::Timeline;
use timeline::Zoom;

const TOOLBAR_HEIGHT: f32 = 48.0;
/// An audition goes on this long after the clip, so that its last notes ring out.
const RING_OUT_SECONDS: f64 = 0.5;

#[derive(Default)]
pub struct ClipView {
    /// The clip that the rest belongs to.
    clip: Option<ClipId>,
    zoom: Zoom,
    editing: Editing,
    pedal: PedalLane,
    chords: ChordLane,
    /// Where an audition starts, in seconds.
    cursor: f64,
    /// The host's position under the playhead that was last drawn.
    drawn_at: Option<Transport>,
    /// As last drawn, so that tests can point at notes.
    #[cfg(test)]
    pub timeline: Option<Timeline>,
}

impl ClipView {
    pub fn show(&mut self, ui: &mut Ui, stage: Rect, footer: Rect, scene: &Scene) {
        let clips = &scene.snapshot.clips;
        let clip = clips.clip.as_deref();
        let id = clip.map(Clip::id);
        if self.clip != id {
            *self = Self {
                clip: id,
                ..Self::default()
            };
        }
        if let Some(id) = id.filter(|_| clips.is_unseen) {
            scene.send(ClipCommand::MarkSeen(id));
        }
        self.drawn_at = None;

        footer::filters(ui, footer, scene);
        if scene.params.is_capturing() {
            return waiting::capturing(ui, stage, scene);
        }
        if clip.is_none() && clips.activity.is_none() {
            return waiting::invitation(ui, stage, scene);
        }
        let is_ready = clip.is_some_and(Clip::is_analysed) && clips.activity.is_none();
        let (toolbar, area) = stage.split_top_bottom_at_y(stage.top() + TOOLBAR_HEIGHT);
        let (strip, area) = area.split_top_bottom_at_y(area.top() + findings::height(clip));
        if let Some(clip) = clip {
            self.timeline(ui, area, clip, scene, is_ready);
        }
        toolbar::show(ui, toolbar, scene, &mut self.editing.selection, self.cursor);
        if let Some(clip) = clip {
            findings::show(ui, strip, clip, self.cursor, scene);
        }
        if !is_ready {
            waiting::analysing(ui, area, scene);
        }
        if let Some(clip) = clip.filter(|clip| clip.is_analysed()) {
            footer::output(ui, footer, clip, scene);
        }
    }

    /// Whether the playhead was drawn for another position than this.
    pub fn is_behind(&self, transport: Transport) -> bool {
        self.drawn_at.is_some_and(|drawn| drawn != transport)
    }

    fn timeline(&mut self, ui: &mut Ui, area: Rect, clip: &Clip, scene: &Scene, is_ready: bool) {
        let snapshot = scene.snapshot;
        let timeline = Timeline::new(area, clip, &mut self.zoom);
        let transport = *self.drawn_at.insert(snapshot.display.transport);
        let auditioned = snapshot
            .clips
            .is_auditioning
            .then_some(snapshot.audition_seconds);
        let playhead = auditioned.or(transport
            .rolling_seconds()
            .map(|seconds| seconds - clip.start()));
        timeline.paint_backdrop(ui, clip, |painter| ruler::paint(painter, &timeline, clip));
        let mut seek = None;
        if is_ready {
            self.editing.show(ui, &timeline, clip, scene);
            self.pedal.show(ui, &timeline, clip, scene);
            seek = timeline.navigate(ui, clip, &mut self.zoom, playhead);
            self.chords.show(ui, &timeline, clip, scene);
            ruler::drag_bar_lines(ui, &timeline, clip, scene);
        }
        timeline.paint_markers(ui, self.cursor, playhead);
        if is_ready {
            selection_bar::show(ui, timeline.wave, clip, &self.editing.selection, scene);
        }
        if is_ready
            && clip
                .transcript
                .notes()
                .chain(clip.transcript.doubtful_notes())
                .next()
                .is_none()
        {
            widgets::card(ui, timeline.roll, |ui| {
                widgets::title(ui, "No notes");
                widgets::note(
                    ui,
                    "If something is played in it, raise Sensitivity or widen the key range.",
                );
            });
        }
        #[cfg(test)]
        self.timeline.replace(timeline);
        self.cursor = seek.unwrap_or(self.cursor);
        if auditioned
            .is_some_and(|seconds| seek.is_some() || seconds > clip.seconds() + RING_OUT_SECONDS)
        {
            scene.send(ClipCommand::Audition(seek));
        }
    }
}
