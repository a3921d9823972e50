//! The bar lines and their numbers. Those that were found in the playing can be dragged.

use egui::{Align2, CursorIcon, Painter, Rect, Role, Sense, Shape, Stroke, Ui, WidgetInfo, pos2};
use tasto_music::metre;
use tasto_session::clip::Clip;
use tasto_transcript::Edit;

use super::timeline::Timeline;
use crate::scene::Scene;
use crate::theme;

/// Bar lines that would be closer than this many points are thinned out, and so are beats.
const BAR_ROOM: f64 = 44.0;
const PULSE_ROOM: f64 = 12.0;
const TIP: &str = "Drag this bar line to where it belongs, and the rest follows. Drag it onto its neighbour to remove it.";

/// The bar lines to draw, in quarter notes.
fn lines(timeline: &Timeline, clip: &Clip) -> Vec<f64> {
    let (grid, roll) = (clip.transcript.grid(), timeline.roll);
    let [first, last] =
        [roll.left(), roll.right()].map(|x| grid.curve.quarters_at(timeline.seconds_at(x)));
    let bar_width = f64::from(roll.width()) * grid.bar_quarters(first) / (last - first);
    let bars_per_line = ((BAR_ROOM / bar_width).ceil() as u32)
        .clamp(1, 1 << 20)
        .next_power_of_two();
    let to_skip = (1 - grid.bar_number(first)).rem_euclid(bars_per_line.into());
    let lines = grid.bar_lines(first).take_while(|&line| line <= last);
    lines
        .skip(to_skip as usize)
        .step_by(bars_per_line as usize)
        .collect()
}

pub fn paint(painter: &Painter, timeline: &Timeline, clip: &Clip) {
    let grid = clip.transcript.grid();
    // Bars that were found in the playing look different from the host's.
    let (bar_colour, number_colour, pulse_colour) = match clip.transcript.tempo_map() {
        Some(_) => (
            theme::ACCENT.gamma_multiply(0.4),
            theme::ACCENT,
            theme::HOVERED,
        ),
        None => (
            theme::HOVERED,
            theme::MUTED,
            theme::LINE.gamma_multiply(0.55),
        ),
    };
    let x = |quarters: f64| timeline.x(grid.curve.seconds_at(quarters));
    for bar in lines(timeline, clip) {
        let (count, unit) = grid.metre_at(bar);
        painter.vline(
            x(bar),
            timeline.body().y_range(),
            Stroke::new(1.0, bar_colour),
        );
        let mut number = grid.bar_number(bar).to_string();
        if grid.metre_at(bar - 0.01) != (count, unit) {
            number += &format!("  {}", metre::name((count, unit)));
        }
        let number = painter.layout_no_wrap(number, theme::regular(11.0), number_colour);
        let place = Align2::LEFT_CENTER
            .anchor_size(pos2(x(bar) + 6.0, timeline.ruler.center().y), number.size());
        // Half a number would be another bar's.
        if timeline.ruler.contains_rect(place) {
            painter.galley(place.min, number, number_colour);
        }
        let pulse_x = |pulse: u8| x(bar + f64::from(pulse) * 4.0 / f64::from(unit));
        if f64::from(pulse_x(1) - x(bar)) > PULSE_ROOM {
            for pulse in 1..count {
                painter.vline(
                    pulse_x(pulse),
                    timeline.roll.y_range(),
                    Stroke::new(1.0, pulse_colour),
                );
            }
        }
    }
    for &given in clip
        .transcript
        .corrections()
        .beat_hints
        .bar_lines
        .iter()
        .filter(|_| clip.transcript.corrections().switches.tempo)
    {
        let (x, top) = (timeline.x(given), timeline.ruler.top());
        let corners = vec![pos2(x - 5.0, top), pos2(x + 5.0, top), pos2(x, top + 7.0)];
        painter.add(Shape::convex_polygon(corners, theme::ACCENT, Stroke::NONE));
    }
}

pub fn drag_bar_lines(ui: &Ui, timeline: &Timeline, clip: &Clip, scene: &Scene) {
    for bar in lines(timeline, clip)
        .into_iter()
        .filter(|_| clip.transcript.tempo_map().is_some())
    {
        let (number, seconds) = (
            clip.transcript.grid().bar_number(bar),
            clip.transcript.grid().curve.seconds_at(bar),
        );
        let x = timeline.x(seconds);
        let rect = Rect::from_x_y_ranges(x - 6.0..=x + 22.0, timeline.ruler.y_range());
        let handle = ui.interact(
            rect.intersect(timeline.ruler),
            ui.scope_id().with(("bar", number)),
            Sense::DRAG,
        );
        handle.widget_info(|| WidgetInfo::labeled(Role::Splitter, true, format!("Bar {number}")));
        let (grip, pointer) = (handle.id.with("grip"), handle.interact_pointer_pos());
        if let Some(from) = ui
            .input(|input| input.pointer.press_origin())
            .filter(|_| handle.drag_started())
        {
            ui.data_mut(|data| data.insert_temp(grip, from.x));
        }
        if let Some((to, from)) = pointer.zip(ui.data(|data| data.get_temp::<f32>(grip))) {
            let moved = x + to.x - from;
            ui.painter()
                .vline(moved, timeline.body().y_range(), (1.5, theme::ACCENT));
            if handle.drag_stopped() && to.x != from {
                let new = Some(timeline.seconds_at(moved).clamp(0.0, clip.seconds()));
                scene.edit(
                    clip,
                    Edit::BarLine {
                        old: Some(seconds),
                        new,
                    },
                );
            }
        }
        handle
            .on_hover_cursor(CursorIcon::ResizeHorizontal)
            .on_hover_text(TIP);
    }
}
