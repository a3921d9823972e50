//! The buttons that get notes out, as a MIDI file or as sheet music.

use egui::{PopupCloseBehavior, Ui};
use tasto_media::FileKind;
use tasto_music::Division;
use tasto_session::{Command, ExportScope, Notice};
use tasto_transcript::SheetOptions;

use crate::outbox::Request;
use crate::scene::Scene;
use crate::widgets::{self, Button, Icon};

const MENU_WIDTH: f32 = 250.0;

/// For a right-to-left row.
pub fn show(ui: &mut Ui, scene: &Scene, enabled: bool, export: impl Fn() -> ExportScope) {
    let menu = Button::new(
        "Format",
        "Choose between MIDI and sheet music, and what goes into each.",
    );
    let menu = menu.icon_alone(Icon::Down).show(ui);
    let popup = egui::Popup::menu(&menu).close_behavior(PopupCloseBehavior::CloseOnClickOutside);
    popup.show(|ui| format_menu(ui, scene, enabled, &export));
    let (drag, drag_tip, save_tip) = match scene.snapshot.export_format.is_sheet {
        true => (
            "Drag sheet",
            "Drag this into a notation program or a folder.",
            "Save these notes as sheet music, in MusicXML.",
        ),
        false => (
            "Drag MIDI",
            "Drag this onto a track or into a folder.",
            "Save these notes as a MIDI file.",
        ),
    };
    let (save, drag) = (Button::new("Save…", save_tip), Button::new(drag, drag_tip));
    let (save, drag) = (save.enabled(enabled), drag.lit(enabled).enabled(enabled));
    save_and_drag(ui, scene, save, drag, export);
}

/// For a right-to-left row.
pub fn save_and_drag(
    ui: &mut Ui,
    scene: &Scene,
    save: Button,
    drag: Button,
    export: impl Fn() -> ExportScope,
) {
    if save.clicked(ui) {
        scene.outbox.push(Request::SaveNotes(export()));
    }
    let drag = drag.draggable().show(ui);
    if drag.clicked() {
        scene.send(Notice::info(
            "Hold the button down and drag it onto a track, or use Save.",
        ));
    }
    if drag.dragged() {
        ui.ctx().set_cursor_icon(egui::CursorIcon::Copy);
    }
    if drag.drag_started() {
        scene.outbox.push(Request::DragNotes(export()));
    }
    if drag.drag_stopped() {
        scene.outbox.push(Request::LetGo);
    }
}

fn format_menu(ui: &mut Ui, scene: &Scene, enabled: bool, export: impl Fn() -> ExportScope) {
    let mut format = scene.snapshot.export_format;
    for (name, is_sheet, splits_hands) in [
        ("MIDI", false, false),
        ("MIDI, a track for each hand", false, true),
        ("Sheet music (MusicXML)", true, false),
    ] {
        let is_chosen =
            format.is_sheet == is_sheet && (is_sheet || format.splits_hands == splits_hands);
        if ui.selectable_label(is_chosen, name).clicked() {
            (format.is_sheet, format.splits_hands) = (is_sheet, splits_hands);
        }
    }
    ui.set_max_width(MENU_WIDTH);
    ui.separator();
    if format.is_sheet {
        sheet_options(ui, &mut format.sheet);
        ui.separator();
        ui.horizontal(|ui| {
            let mxl = Button::new("Save .mxl…", "MusicXML, compressed.");
            for (button, kind) in [(pdf_button(), FileKind::Pdf), (mxl, FileKind::Mxl)] {
                if button.enabled(enabled).clicked(ui) {
                    scene.outbox.push(Request::SaveNotesAs(export(), kind));
                    ui.close();
                }
            }
        });
    } else {
        let tip = "Adds a track that holds each chord as notes, for a pad or a guitar to play.";
        format.has_chord_track ^= widgets::switch(ui, "Chord track", tip, format.has_chord_track);
    }
    if format != scene.snapshot.export_format {
        scene.send(Command::SetExportFormat(format));
    }
}

pub fn pdf_button() -> Button<'static> {
    Button::new("Save PDF…", "Pages to print, drawn by MuseScore.")
}

/// For a menu.
pub fn sheet_options(ui: &mut Ui, sheet: &mut SheetOptions) {
    ui.set_max_width(MENU_WIDTH);
    let tip = "Only the melody and the chords' names, on one staff.";
    sheet.is_lead_sheet ^= widgets::switch(ui, "Lead sheet", tip, sheet.is_lead_sheet);
    for (name, is_on) in [
        ("Tempo mark", &mut sheet.tempo),
        ("Dynamics", &mut sheet.dynamics),
        ("Pedal marks", &mut sheet.pedal),
        ("Chord symbols", &mut sheet.chords),
    ] {
        *is_on ^= widgets::switch(ui, name, "Whether the page has this.", *is_on);
    }
    widgets::note(ui, "Shortest note");
    ui.horizontal_wrapped(|ui| {
        ui.selectable_value(&mut sheet.shortest, Division::OFF, "Any");
        for value in Division::NOTE_VALUES {
            ui.selectable_value(&mut sheet.shortest, value, value.to_string());
        }
    });
}
