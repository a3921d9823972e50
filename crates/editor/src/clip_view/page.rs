//! Beside the notes: their page, with its title and its options.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Weak};

use egui::{
    Align, Color32, Layout, PopupCloseBehavior, Rect, Role, ScrollArea, Sense, TextureFilter,
    TextureHandle, TextureOptions, Ui, WidgetInfo, pos2, vec2,
};
use tasto_media::FileKind;
use tasto_session::clip::Clip;
use tasto_session::{Command, ExportScope};
use tasto_transcript::{Edit, Heading};

use super::hint_field::typed;
use crate::outbox::Request;
use crate::previews::Pages;
use crate::scene::Scene;
use crate::widgets::{self, Button, Icon};
use crate::{export_buttons, theme};

const PADDING: f32 = 6.0;

#[derive(Default)]
pub struct PagePane {
    /// Those of these pages that are in view, by their number.
    textures: BTreeMap<usize, TextureHandle>,
    pages: Weak<Pages>,
}

impl PagePane {
    pub fn show(&mut self, ui: &mut Ui, pane: Rect, clip: &Clip, scene: &Scene) {
        ui.painter().rect_filled(pane, 0.0, theme::LANE);
        (ui.painter()).vline(pane.left(), pane.y_range(), (1.0, theme::LINE));
        let pane = pane.shrink(PADDING);
        let (row, rest) = pane.split_top_bottom_at_y(pane.top() + theme::CONTROL_HEIGHT);
        let rest = rest.with_min_y(rest.top() + PADDING);
        widgets::from_right(ui, row, |ui| controls(ui, clip, scene));
        let preview = &scene.previews.page;
        match &preview.result {
            Some(Ok(pages)) => {
                let layout = Layout::top_down(Align::Min);
                widgets::within(ui, rest, layout, |ui| {
                    // One that floats cannot be seen on paper.
                    ui.spacing_mut().scroll = egui::style::ScrollStyle::solid();
                    let area = ScrollArea::vertical().auto_shrink(false);
                    area.show(ui, |ui| self.pages(ui, pages, preview.is_busy()));
                });
            }
            Some(Err(problem)) => widgets::card(ui, rest, |ui| {
                widgets::note(ui, format!("No page: {problem}."));
                widgets::centred_row(ui, |ui| open_button(ui, scene));
            }),
            None => widgets::card(ui, rest, |ui| drop(widgets::note(ui, "Drawing the page…"))),
        }
    }

    fn pages(&mut self, ui: &mut Ui, pages: &Arc<Pages>, is_stale: bool) {
        if !std::mem::replace(&mut self.pages, Arc::downgrade(pages)).ptr_eq(&self.pages) {
            self.textures.clear();
        }
        if let Some(warning) = &pages.warning {
            ui.colored_label(theme::ACCENT, format!("Note that {warning}."));
        }
        for (number, image) in pages.images.iter().enumerate() {
            let [width, height] = image.size.map(|pixels| pixels as f32);
            let size = ui.available_width() * vec2(1.0, height / width);
            let (rect, response) = ui.allocate_exact_size(size, Sense::hover());
            let name = || format!("Page {} of {}", number + 1, pages.images.len());
            response.widget_info(|| WidgetInfo::labeled(Role::Image, !is_stale, name()));
            if !ui.is_rect_visible(rect) {
                self.textures.remove(&number);
                continue;
            }
            let texture = self.textures.entry(number).or_insert_with(|| {
                let options = TextureOptions::LINEAR.with_mipmap_mode(Some(TextureFilter::Linear));
                ui.ctx().load_texture(name(), image.in_colour(), options)
            });
            // Greyed, until the next one has been drawn.
            let paper = Color32::from_gray(if is_stale { 205 } else { 255 });
            let whole = Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0));
            ui.painter().image(texture.id(), rect, whole, paper);
        }
    }
}

fn controls(ui: &mut Ui, clip: &Clip, scene: &Scene) {
    ui.spacing_mut().item_spacing.x = PADDING;
    let menu = Button::new("Page options", "What goes onto the page.");
    let menu = egui::Popup::menu(&menu.icon_alone(Icon::Down).show(ui));
    menu.close_behavior(PopupCloseBehavior::CloseOnClickOutside)
        .show(|ui| {
            let mut format = scene.snapshot.export_format;
            export_buttons::sheet_options(ui, &mut format.sheet);
            if format != scene.snapshot.export_format {
                scene.send(Command::SetExportFormat(format));
            }
            ui.separator();
            open_button(ui, scene);
        });
    if export_buttons::pdf_button().clicked(ui) {
        let everything = ExportScope::Clip(BTreeSet::new());
        (scene.outbox).push(Request::SaveNotesAs(everything, FileKind::Pdf));
    }
    let room = ui.available_rect_before_wrap();
    let width = (room.width() - PADDING) / 2.0;
    widgets::from_left(ui, room, |ui| {
        let mut heading = Heading::clone(&clip.transcript.corrections().heading);
        for (name, text, tip) in [
            (
                "Title",
                &mut heading.title,
                "The page's title, and the take's name.",
            ),
            (
                "Composer",
                &mut heading.composer,
                "Or any other line under the title.",
            ),
        ] {
            if let Some(new) = typed(ui, name, text, (name, width), tip) {
                *text = new.trim().to_owned();
            }
        }
        if heading != *clip.transcript.corrections().heading {
            scene.edit(clip, Edit::SetHeading(heading));
        }
    });
}

fn open_button(ui: &mut Ui, scene: &Scene) {
    let tip = "Hands the MusicXML to the program that your system opens such files with.";
    if Button::new("Open in your notation program", tip).clicked(ui) {
        scene.outbox.push(Request::OpenInNotationProgram);
    }
}
