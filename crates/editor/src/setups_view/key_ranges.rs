//! The keyboard, with a bar over each zone's keys.

use egui::{Align2, Color32, CursorIcon, Rect, Role, Sense, Ui, WidgetInfo, vec2};
use tasto_music::is_held;
use tasto_perform::Zone;

use super::sound_menu::sound_name;
use crate::keyboard::Keyboard;
use crate::scene::Scene;
use crate::theme;

const BAR_HEIGHT: f32 = 18.0;
const BAR_GAP: f32 = 3.0;
pub const END_NAMES: [&str; 2] = ["Lowest key", "Highest key"];

/// The next key that is played becomes one end of a zone.
#[derive(Clone, Copy)]
pub struct AwaitedKey {
    pub zone: usize,
    /// 0 is the lowest key, and 1 the highest.
    pub end: usize,
    pub since_seconds: f64,
}

/// At the bottom of `area`. Returns what is left of that.
pub fn show(
    ui: &mut Ui,
    area: Rect,
    zones: &mut [Zone],
    awaited: &mut Option<AwaitedKey>,
    scene: &Scene,
) -> Rect {
    let keyboard = Keyboard::at_bottom_of(area.with_min_y(area.bottom() - 0.7 * area.height()));
    let notes = &scene.snapshot.recent_notes;
    if let Some(wanted) = *awaited {
        let keys = ui.interact(keyboard.rect, ui.scope_id().with("keys"), Sense::CLICK);
        let clicked = keys.interact_pointer_pos().filter(|_| keys.clicked());
        let played = notes.iter().rfind(|note| note.onset > wanted.since_seconds);
        let pitch = (played.map(|it| it.pitch)).or(clicked.map(|it| keyboard.key_at(it)));
        if let Some((zone, pitch)) = zones.get_mut(wanted.zone).zip(pitch) {
            move_end(zone, wanted.end, pitch);
            *awaited = None;
        }
    }

    let top = keyboard.rect.top() - zones.len() as f32 * (BAR_HEIGHT + BAR_GAP) - BAR_GAP;
    let lanes = area.with_min_y(top).with_max_y(keyboard.rect.top());
    keyboard.paint_lanes(ui.painter(), lanes);
    for (index, zone) in zones.iter_mut().enumerate() {
        let y = top + BAR_GAP + index as f32 * (BAR_HEIGHT + BAR_GAP);
        let lane = lanes.with_min_y(y).with_max_y(y + BAR_HEIGHT);
        bar(ui, lane, &keyboard, (index, zone), scene);
    }
    keyboard.paint(ui.painter(), |pitch| {
        let is_in_zone = |zone: &Zone| zone.answers_to(pitch, zone.velocities[0]);
        match notes.iter().find(|it| it.pitch == pitch && is_held(it)) {
            Some(note) => theme::velocity_colour(note.velocity),
            None if zones.iter().any(is_in_zone) => Color32::TRANSPARENT,
            None => Color32::from_black_alpha(150),
        }
    });
    area.with_max_y(top)
}

fn bar(ui: &mut Ui, lane: Rect, keyboard: &Keyboard, zone: (usize, &mut Zone), scene: &Scene) {
    let (index, zone) = zone;
    let rect_of = |[low, high]: [u8; 2]| {
        (lane.with_min_x(keyboard.lane(low).min)).with_max_x(keyboard.lane(high).max)
    };
    // Each half of the bar drags its own end, which then lies under the pointer.
    let halves = rect_of(zone.keys).expand2(vec2(4.0, 0.0));
    let (lower, upper) = halves.split_left_right_at_fraction(0.5);
    for (end, half) in [lower, upper].into_iter().enumerate() {
        let handle = ui.interact(half, ui.scope_id().with((index, end)), Sense::DRAG);
        let name = format!("{} of zone {}", END_NAMES[end], index + 1);
        handle.widget_info(|| WidgetInfo::labeled(Role::Splitter, true, &name));
        let pointer = handle.interact_pointer_pos();
        if let Some(pointer) = pointer.filter(|_| handle.drag_delta().x != 0.0) {
            move_end(zone, end, keyboard.key_at(pointer));
        }
        handle
            .on_hover_cursor(CursorIcon::ResizeHorizontal)
            .on_hover_text("Drag an end to choose this zone's keys.");
    }
    let (rect, painter) = (rect_of(zone.keys), ui.painter());
    let colour = match zone.is_on {
        true => theme::zone_colour(index),
        false => theme::FAINT,
    };
    let mut held = scene.snapshot.recent_notes.iter().filter(|it| is_held(it));
    let is_lit = held.any(|note| zone.answers_to(note.pitch, note.velocity));
    let fill = theme::STAGE.lerp_to_gamma(colour, if is_lit { 0.5 } else { 0.28 });
    painter.rect_filled(rect, 4.0, fill);
    for x in [rect.left(), rect.right() - 6.0] {
        painter.rect_filled(rect.with_min_x(x).with_max_x(x + 6.0), 3.0, colour);
    }
    ui.painter_at(rect.shrink2(vec2(8.0, 0.0))).text(
        rect.left_center() + vec2(12.0, 0.0),
        Align2::LEFT_CENTER,
        sound_name(zone.sound.as_ref(), scene),
        theme::regular(11.5),
        theme::TEXT,
    );
}

/// An end that passes the other takes it along.
fn move_end(zone: &mut Zone, end: usize, pitch: u8) {
    let [low, high] = zone.keys;
    zone.keys = match end {
        0 => [pitch, high.max(pitch)],
        _ => [low.min(pitch), pitch],
    };
}
