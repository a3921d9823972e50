//! The notes in the clip's roll: drawing, selecting, adding, moving and lengthening them.

use std::collections::BTreeSet;

use egui::{
    Color32, CursorIcon, Key, Modifiers, PointerButton, Pos2, Rect, Response, Role, Sense, Stroke,
    StrokeKind, Ui, Vec2, WidgetInfo, vec2,
};
use tasto_music::{Division, GAP_SECONDS, Note, NoteId, pitch};
use tasto_session::clip::Clip;
use tasto_transcript::Edit;

use super::common::is_pressed;
use super::timeline::Timeline;
use crate::scene::Scene;
use crate::theme;

/// A drag to another key that strays sideways by less than this keeps the note's time.
const STEADY_POINTS: f32 = 5.0;
/// How near to a note's end a drag takes that end alone.
const END_POINTS: f32 = 5.0;
const NUDGE_SECONDS: f64 = 0.01;
const LENGTH_STEP_SECONDS: f64 = 0.05;

#[derive(Clone, Copy, PartialEq)]
enum Drag {
    Band,
    Move,
    Lengthen,
}

/// What a drag would do if it ended now. Distances are in points.
struct Preview {
    band: Rect,
    semitones: f32,
    sideways: f32,
    longer: f32,
}

#[derive(Clone, Copy)]
struct Placed {
    id: NoteId,
    note: Note,
    rect: Rect,
    colour: Color32,
}

/// The notes that are in view.
struct Visible {
    notes: Vec<Placed>,
    doubtful: Vec<Placed>,
}

#[derive(Default)]
pub struct Editing {
    pub selection: BTreeSet<NoteId>,
    /// With the place where it began.
    drag: Option<(Drag, Pos2)>,
    /// The last click was on nothing, so a second one adds a note.
    clicked_nothing: bool,
}

impl Editing {
    /// Returns the roll's response. A click on no note, or with the right button, moves the cursor.
    pub fn show(
        &mut self,
        ui: &Ui,
        timeline: &Timeline,
        cursor: &mut f64,
        clip: &Clip,
        scene: &Scene,
    ) -> Response {
        let id = ui.scope_id().with("roll");
        let response = ui.interact(timeline.roll, id, Sense::CLICK | Sense::DRAG);
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Piano roll"));
        if !self.selection.is_empty() {
            let known = clip.transcript.notes().map(|(id, _)| id);
            self.selection = known.filter(|id| self.selection.contains(id)).collect();
        }
        let coloured = |((id, note), hand)| match clip.transcript.corrections().switches.hands {
            true => ((id, note), theme::hand_colour(hand)),
            false => (
                (id, note),
                theme::velocity_colour(Note::clone(note).velocity),
            ),
        };
        let visible = Visible {
            notes: place(
                timeline,
                clip.transcript
                    .notes()
                    .zip(clip.transcript.hands())
                    .map(coloured),
            ),
            doubtful: place(
                timeline,
                clip.transcript
                    .doubtful_notes()
                    .map(|note| (note, theme::MUTED)),
            ),
        };
        if let Some(edit) = self.press(ui, &response, timeline, clip, &visible) {
            scene.edit(clip, edit);
        }
        let is_placed =
            response.secondary_clicked() || (response.clicked() && self.clicked_nothing);
        if let Some(place) = response.interact_pointer_pos().filter(|_| is_placed) {
            *cursor = timeline.seconds_at(place.x).max(0.0);
            let stack = visible.stack_at(place);
            if !stack.is_empty() && stack.is_disjoint(&self.selection) {
                self.selection = stack;
            }
        }
        let preview = self.preview(ui, timeline);
        self.paint(ui, timeline, &visible, &preview);
        if let Some((_, from)) = self.drag.take_if(|_| !response.dragged()) {
            let banded = visible
                .notes
                .iter()
                .filter(|it| preview.band.intersects(it.rect));
            self.selection.extend(banded.map(|it| it.id));
            let seconds =
                |points: f32| timeline.seconds_at(from.x + points) - timeline.seconds_at(from.x);
            if vec2(preview.sideways, preview.semitones) != Vec2::ZERO {
                scene.edit(
                    clip,
                    self.moved(preview.semitones as i8, seconds(preview.sideways)),
                );
            } else if preview.longer != 0.0 {
                scene.edit(clip, self.lengthened(seconds(preview.longer)));
            }
        }
        self.keys(ui, clip, scene);
        if self.drag.is_none() {
            describe(response.clone(), &visible);
        }
        response
    }

    /// A click selects, takes in or adds. A drag begins a move, a change of length or a band.
    fn press(
        &mut self,
        ui: &Ui,
        response: &Response,
        timeline: &Timeline,
        clip: &Clip,
        visible: &Visible,
    ) -> Option<Edit> {
        let (modifiers, origin) = ui.input(|input| (input.modifiers, input.pointer.press_origin()));
        let is_adding = modifiers.shift || modifiers.command;
        if let Some(from) = origin.filter(|_| response.drag_started_by(PointerButton::Primary)) {
            let grabbed = visible.stack_at(from);
            if grabbed.is_disjoint(&self.selection) {
                self.selection.retain(|_| is_adding);
                self.selection.extend(grabbed);
            }
            let drag = match nearest(&visible.notes, from) {
                Some(note) if is_at_end(note, from) => Drag::Lengthen,
                Some(_) => Drag::Move,
                None => Drag::Band,
            };
            self.drag = Some((drag, from));
        }
        let place = response
            .interact_pointer_pos()
            .filter(|_| response.clicked())?;
        self.selection.retain(|_| is_adding);
        let (stack, doubtful) = (visible.stack_at(place), nearest(&visible.doubtful, place));
        let is_nothing = stack.is_empty() && doubtful.is_none();
        let was_nothing = std::mem::replace(&mut self.clicked_nothing, is_nothing);
        if is_nothing && was_nothing && response.double_clicked() {
            self.selection.insert(clip.transcript.unused_note_id());
            return Some(Edit::Add(new_note(timeline, clip, place)));
        }
        self.selection = &self.selection ^ &stack;
        let taken_in = doubtful.filter(|_| stack.is_empty())?.id;
        self.selection.insert(taken_in);
        Some(Edit::TakeIn(taken_in))
    }

    fn preview(&self, ui: &Ui, timeline: &Timeline) -> Preview {
        let mut preview = Preview {
            band: Rect::NOTHING,
            semitones: 0.0,
            sideways: 0.0,
            longer: 0.0,
        };
        match self.drag.zip(ui.ctx().pointer_latest_pos()) {
            Some(((Drag::Band, from), to)) => preview.band = Rect::from_two_pos(from, to),
            Some(((Drag::Move, from), to)) => {
                preview.semitones = ((from.y - to.y) / timeline.lane_height()).round();
                if (to.x - from.x).abs() >= STEADY_POINTS {
                    preview.sideways = to.x - from.x;
                }
            }
            Some(((Drag::Lengthen, from), to)) => preview.longer = to.x - from.x,
            None => {}
        }
        preview
    }

    fn paint(&self, ui: &Ui, timeline: &Timeline, visible: &Visible, preview: &Preview) {
        let painter = ui.painter_at(timeline.roll);
        for it in &visible.doubtful {
            let faint = |share| it.colour.gamma_multiply(share);
            painter.rect(
                it.rect,
                2.0,
                faint(0.1),
                (1.0, faint(0.35)),
                StrokeKind::Inside,
            );
        }
        let band = preview.band;
        let (selected, others): (Vec<&Placed>, Vec<_>) = (visible.notes.iter())
            .partition(|it| self.selection.contains(&it.id) || band.intersects(it.rect));
        let has_selection = !self.selection.is_empty() || band.is_positive();
        for it in others {
            let colour = it
                .colour
                .gamma_multiply(if has_selection { 0.6 } else { 1.0 });
            painter.rect_filled(it.rect, 2.0, colour);
        }
        let shift = vec2(
            preview.sideways,
            -preview.semitones * timeline.lane_height(),
        );
        for it in selected {
            let right = (it.rect.right() + preview.longer).max(it.rect.left() + 3.0);
            painter.rect(
                it.rect.with_max_x(right).translate(shift),
                2.0,
                it.colour,
                Stroke::new(1.2, theme::TEXT),
                StrokeKind::Outside,
            );
        }
        if band.is_positive() {
            let fill = theme::ACCENT.gamma_multiply(0.08);
            painter.rect(band, 2.0, fill, (1.0, theme::ACCENT), StrokeKind::Inside);
        }
    }

    fn keys(&self, ui: &Ui, clip: &Clip, scene: &Scene) {
        let pressed = |modifiers, key| is_pressed(ui, modifiers, key);
        let (quantise, grid) = (
            clip.transcript.corrections().quantise,
            clip.transcript.grid(),
        );
        let first = (clip.transcript.notes()).find(|(id, _)| self.selection.contains(id));
        // What sticks to the grid would not move for less than a step.
        let stuck =
            first.filter(|_| quantise.division != Division::OFF && quantise.strength == 1.0);
        for (key, sign) in [(Key::ArrowRight, 1.0), (Key::ArrowLeft, -1.0)] {
            let step = |from: f64| match key {
                Key::ArrowRight => quantise.line_after(from, grid) - from,
                _ => quantise.line_before(from, grid) - from,
            };
            if pressed(Modifiers::SHIFT, key) {
                let step = stuck.filter(|_| quantise.ends).map(|it| step(it.1.offset));
                scene.edit(
                    clip,
                    self.lengthened(step.unwrap_or(sign * LENGTH_STEP_SECONDS)),
                );
            } else if pressed(Modifiers::NONE, key) {
                let step = stuck.map(|it| step(it.1.onset));
                scene.edit(clip, self.moved(0, step.unwrap_or(sign * NUDGE_SECONDS)));
            }
        }
        for (key, sign) in [(Key::ArrowUp, 1), (Key::ArrowDown, -1)] {
            if pressed(Modifiers::SHIFT, key) {
                scene.edit(clip, self.moved(12 * sign, 0.0));
            } else if pressed(Modifiers::NONE, key) {
                scene.edit(clip, self.moved(sign, 0.0));
            }
        }
    }

    fn moved(&self, semitones: i8, seconds: f64) -> Edit {
        Edit::Move {
            notes: self.selection.clone(),
            semitones,
            seconds,
        }
    }

    fn lengthened(&self, seconds: f64) -> Edit {
        let notes = self.selection.clone();
        Edit::Lengthen { notes, seconds }
    }
}

impl Visible {
    /// The note at this place, and any that begin with it on its key: they look and sound like one.
    fn stack_at(&self, place: Pos2) -> BTreeSet<NoteId> {
        let top = nearest(&self.notes, place).map(|it| it.note);
        let is_under = |note: Note| {
            top.is_some_and(|top| {
                top.pitch == note.pitch && (top.onset - note.onset).abs() < 2.0 * GAP_SECONDS
            })
        };
        self.notes
            .iter()
            .filter(|it| is_under(it.note))
            .map(|it| it.id)
            .collect()
    }
}

fn place<'a>(
    timeline: &Timeline,
    notes: impl Iterator<Item = ((NoteId, &'a Note), Color32)>,
) -> Vec<Placed> {
    let placed = notes.map(|((id, &note), colour)| Placed {
        colour,
        id,
        note,
        rect: timeline.place(&note),
    });
    placed
        .filter(|it| it.rect.intersects(timeline.roll))
        .collect()
}

fn nearest(notes: &[Placed], place: Pos2) -> Option<&Placed> {
    let distance = |it: &Placed| it.rect.distance_sq_to_pos(place);
    let near = notes
        .iter()
        .filter(|it| it.rect.expand(2.0).contains(place));
    near.min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

fn is_at_end(note: &Placed, place: Pos2) -> bool {
    place.x > note.rect.right() - END_POINTS.min(note.rect.width() / 3.0)
}

/// As long and as loud as the note that is nearest in time.
fn new_note(timeline: &Timeline, clip: &Clip, place: Pos2) -> Note {
    let onset = timeline.seconds_at(place.x).max(0.0);
    let apart = |note: &&Note| (note.onset - onset).abs();
    let like = clip
        .transcript
        .music()
        .notes
        .iter()
        .min_by(|a, b| apart(a).total_cmp(&apart(b)));
    Note {
        pitch: timeline.pitch_at(place.y),
        velocity: like.map_or(64, |note| note.velocity),
        onset,
        offset: onset + like.map_or(0.5, |note| (note.offset - note.onset).clamp(0.1, 1.0)),
    }
}

fn describe(response: Response, visible: &Visible) {
    let Some(place) = response.hover_pos() else {
        return;
    };
    let (cursor, text) = match (
        nearest(&visible.notes, place),
        nearest(&visible.doubtful, place),
    ) {
        (Some(it), _) if is_at_end(it, place) => (
            CursorIcon::ResizeHorizontal,
            "Drag to change the length.".into(),
        ),
        (Some(Placed { note, .. }), _) => (
            CursorIcon::PointingHand,
            format!("{}, velocity {}", pitch::name(note.pitch), note.velocity),
        ),
        (None, Some(Placed { note, .. })) => (
            CursorIcon::PointingHand,
            format!("Perhaps {}. Click to take it in.", pitch::name(note.pitch)),
        ),
        (None, None) => (CursorIcon::Default, "Double-click to add a note.".into()),
    };
    response
        .on_hover_cursor(cursor)
        .on_hover_text_at_pointer(text);
}
