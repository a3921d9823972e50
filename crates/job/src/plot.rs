//! A piano roll as SVG, in rows like the systems of a score.

use std::fmt::{self, Write};
use std::ops::RangeInclusive;

use tasto_music::pitch;
use tasto_music::words::{clock, count};

use crate::transcribed::Transcribed;

const MAX_ROW_SECONDS: f64 = 30.0;
const SECONDS_PER_LABEL: usize = 5;
// In pixels.
const ROLL_WIDTH: f64 = 1200.0;
const MARGIN: f64 = 44.0;
const KEY_HEIGHT: f64 = 6.0;
const PEDAL_HEIGHT: f64 = 8.0;
/// Above each row, for bar numbers or chords.
const LANE_HEIGHT: f64 = 16.0;
const LETTER_WIDTH: f64 = 7.5;

pub fn piano_roll(transcribed: &Transcribed) -> String {
    let pitches = || {
        transcribed
            .piece()
            .music
            .notes
            .iter()
            .map(|note| note.pitch)
    };
    let plot = Plot {
        transcribed,
        keys: pitches().fold(60, u8::min).saturating_sub(2)..=pitches().fold(72, u8::max) + 2,
        row_seconds: transcribed.length().ceil().clamp(1.0, MAX_ROW_SECONDS),
    };
    let mut svg = String::new();
    plot.draw(&mut svg, &transcribed.piece().name)
        .expect("writing to a string cannot fail");
    svg
}

struct Plot<'a> {
    transcribed: &'a Transcribed,
    keys: RangeInclusive<u8>,
    row_seconds: f64,
}

impl Plot<'_> {
    fn draw(&self, svg: &mut String, title: &str) -> fmt::Result {
        // The last hundredths of a second get no row of their own.
        let rows = ((self.transcribed.length() - 0.05) / self.row_seconds)
            .ceil()
            .max(1.0);
        let lanes = match self.transcribed.piece().chords[..] {
            [] => u8::from(self.transcribed.piece().tempo_map.is_some()),
            _ => 2,
        };
        let lane_height = f64::from(lanes) * LANE_HEIGHT;
        let row_height = lane_height + self.roll_height() + MARGIN;
        let (width, height) = (ROLL_WIDTH + 2.0 * MARGIN, MARGIN + rows * row_height);
        let title = tasto_media::xml_text(title);
        let notes = count(self.transcribed.piece().music.notes.len(), "note");
        let findings = self
            .transcribed
            .findings()
            .map_or(String::new(), |more| format!(", {more}"));
        writeln!(
            svg,
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11" fill="#555">"##
        )?;
        rectangle(svg, (0.0, width), (0.0, height), "#fff")?;
        writeln!(
            svg,
            r#"<text x="{MARGIN}" y="28" font-size="16">{title}: {notes}{findings}. Soft is blue, loud is red, the pedal is green.</text>"#
        )?;
        for row in 0..rows as usize {
            let top = MARGIN + lane_height + row as f64 * row_height;
            writeln!(svg, r#"<g transform="translate({MARGIN} {top})">"#)?;
            self.draw_grid(svg, row as f64 * self.row_seconds)?;
            self.draw_beats(svg, row as f64 * self.row_seconds)?;
            self.draw_chords(svg, row as f64 * self.row_seconds)?;
            self.draw_music(svg, row as f64 * self.row_seconds)?;
            writeln!(svg, "</g>")?;
        }
        writeln!(svg, "</svg>")
    }

    fn draw_grid(&self, svg: &mut String, start: f64) -> fmt::Result {
        for key in self.keys.clone() {
            let name = pitch::name(key);
            let shade = if pitch::is_black(key) {
                "#e9ebef"
            } else {
                "#f7f8fa"
            };
            rectangle(
                svg,
                (0.0, ROLL_WIDTH),
                (self.top_of(key), KEY_HEIGHT),
                shade,
            )?;
            if key % 12 == 0 {
                let y = self.top_of(key) + KEY_HEIGHT;
                writeln!(
                    svg,
                    r#"<text x="-6" y="{y}" text-anchor="end">{name}</text>"#
                )?;
            }
        }
        for second in (0..=self.row_seconds as usize).step_by(SECONDS_PER_LABEL) {
            let x = second as f64 / self.row_seconds * ROLL_WIDTH;
            let y = self.roll_height() + PEDAL_HEIGHT + 16.0;
            // Only a tick where there are bar lines, which it could be taken for.
            let line = match self.transcribed.piece().tempo_map {
                Some(_) => (self.roll_height(), PEDAL_HEIGHT + 4.0),
                None => (0.0, self.roll_height()),
            };
            rectangle(svg, (x, 1.0), line, "#c8ccd4")?;
            let time = clock(start + second as f64);
            writeln!(
                svg,
                r#"<text x="{x:.1}" y="{y}" text-anchor="middle">{time}</text>"#
            )?;
        }
        Ok(())
    }

    fn draw_beats(&self, svg: &mut String, start: f64) -> fmt::Result {
        let row = start..start + self.row_seconds;
        for (seconds, bar) in self
            .transcribed
            .beats()
            .filter(|beat| row.contains(&beat.0))
        {
            let x = (seconds - start) / self.row_seconds * ROLL_WIDTH;
            let Some(bar) = bar else {
                rectangle(svg, (x, 1.0), (0.0, self.roll_height()), "#d5d9e0")?;
                continue;
            };
            let line = (-LANE_HEIGHT, LANE_HEIGHT + self.roll_height());
            rectangle(svg, (x, 1.0), line, "#7c8494")?;
            writeln!(svg, r#"<text x="{:.1}" y="-5">{bar}</text>"#, x + 4.0)?;
        }
        Ok(())
    }

    /// They take turns in two lanes, so that a short chord has room for its name.
    fn draw_chords(&self, svg: &mut String, start: f64) -> fmt::Result {
        let chords = &self.transcribed.piece().chords;
        for (index, chord) in chords.iter().enumerate() {
            let Some((x, width)) = self.across(start, chord.start, chord.end) else {
                continue;
            };
            let top = -LANE_HEIGHT * (1 + index % 2) as f64;
            rectangle(svg, (x, width), (top, LANE_HEIGHT - 2.0), "#fbe9c8")?;
            let next_in_lane = chords
                .get(index + 2)
                .map_or(f64::INFINITY, |next| next.start);
            let room = (next_in_lane - start) / self.row_seconds * ROLL_WIDTH - x - 3.0;
            let name = chord.to_string();
            let squeeze = (room / (name.len() as f64 * LETTER_WIDTH)).clamp(0.3, 1.0);
            let (x, y) = (x + 2.0, top + 11.0);
            writeln!(
                svg,
                r#"<text transform="translate({x:.1} {y}) scale({squeeze:.2} 1)">{name}</text>"#
            )?;
        }
        Ok(())
    }

    /// The left edge and the width of a span, if it shows in the row that begins at `start`.
    fn across(&self, start: f64, from: f64, to: f64) -> Option<(f64, f64)> {
        let x = |seconds: f64| ((seconds - start) / self.row_seconds).clamp(0.0, 1.0) * ROLL_WIDTH;
        (x(to) > x(from)).then(|| (x(from), (x(to) - x(from) - 1.0).max(1.0)))
    }

    fn draw_music(&self, svg: &mut String, start: f64) -> fmt::Result {
        let music = &self.transcribed.piece().music;
        let across = |from, to| self.across(start, from, to);
        for note in &music.notes {
            if let Some(across) = across(note.onset, note.offset) {
                let loud = u32::from(note.velocity) * 2;
                let colour = format!("#{loud:02x}46{:02x}", 255 - loud);
                rectangle(svg, across, (self.top_of(note.pitch), KEY_HEIGHT), &colour)?;
            }
        }
        for across in music
            .pedal
            .iter()
            .filter_map(|span| across(span.down, span.up))
        {
            rectangle(
                svg,
                across,
                (self.roll_height() + 2.0, PEDAL_HEIGHT),
                "#4a9d6e",
            )?;
        }
        Ok(())
    }

    fn roll_height(&self) -> f64 {
        self.keys.len() as f64 * KEY_HEIGHT
    }

    fn top_of(&self, key: u8) -> f64 {
        f64::from(self.keys.end() - key) * KEY_HEIGHT
    }
}

fn rectangle(
    svg: &mut String,
    (x, width): (f64, f64),
    (y, height): (f64, f64),
    colour: &str,
) -> fmt::Result {
    writeln!(
        svg,
        r#"<rect x="{x:.1}" y="{y}" width="{width:.1}" height="{height}" fill="{colour}"/>"#
    )
}
