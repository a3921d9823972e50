//! Buttons, labels and layout in the editor's own look. None of them knows about parameters.

use egui::{
    Align, Align2, Color32, CursorIcon, Layout, Painter, Pos2, Rect, Response, RichText, Role,
    Sense, Shape, Stroke, StrokeKind, Ui, UiBuilder, WidgetInfo, pos2, vec2,
};

pub use tasto_music::words::{clock, count};

use crate::theme::{self, CONTROL_HEIGHT, RADIUS};

#[derive(Clone, Copy)]
pub enum Icon {
    Record,
    Play,
    Stop,
    Grip,
    Left,
    Right,
    Up,
    Down,
}

impl Icon {
    fn paint(self, painter: &Painter, centre: Pos2, colour: Color32) {
        match self {
            Self::Record => drop(painter.circle_filled(centre, 4.5, colour)),
            Self::Stop => drop(painter.rect_filled(
                Rect::from_center_size(centre, vec2(9.0, 9.0)),
                1.5,
                colour,
            )),
            Self::Play => {
                let corners = [vec2(-4.0, -5.0), vec2(5.0, 0.0), vec2(-4.0, 5.0)];
                painter.add(Shape::convex_polygon(
                    corners.map(|corner| centre + corner).into(),
                    colour,
                    Stroke::NONE,
                ));
            }
            Self::Left | Self::Right => {
                let tip = if matches!(self, Self::Left) {
                    -2.5
                } else {
                    2.5
                };
                let corners = [vec2(-tip, -5.0), vec2(tip, 0.0), vec2(-tip, 5.0)];
                painter.line(
                    corners.map(|corner| centre + corner).into(),
                    Stroke::new(1.5, colour),
                );
            }
            Self::Up | Self::Down => {
                let tip = if matches!(self, Self::Up) { -2.0 } else { 2.0 };
                let corners = [vec2(-4.0, -tip), vec2(0.0, tip), vec2(4.0, -tip)];
                painter.line(
                    corners.map(|corner| centre + corner).into(),
                    Stroke::new(1.5, colour),
                );
            }
            Self::Grip => {
                for dot in 0..6u8 {
                    let offset = vec2(f32::from(dot % 2) - 0.5, f32::from(dot / 2) - 1.0) * 4.5;
                    painter.circle_filled(centre + offset, 1.3, colour);
                }
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum ButtonStyle {
    Plain,
    /// No background until it is hovered.
    Quiet,
    Primary,
    /// A switch that is on.
    Lit,
    Danger,
}

pub struct Button<'a> {
    text: &'a str,
    tip: &'a str,
    icon: Option<Icon>,
    shows_text: bool,
    style: ButtonStyle,
    enabled: bool,
    sense: Sense,
}

impl<'a> Button<'a> {
    pub fn new(text: &'a str, tip: &'a str) -> Self {
        Self {
            text,
            tip,
            icon: None,
            shows_text: true,
            style: ButtonStyle::Plain,
            enabled: true,
            sense: Sense::click(),
        }
    }

    pub fn icon(self, icon: Icon) -> Self {
        Self {
            icon: Some(icon),
            ..self
        }
    }

    /// The text is left to screen readers.
    pub fn icon_alone(self, icon: Icon) -> Self {
        Self {
            shows_text: false,
            ..self.icon(icon)
        }
    }

    pub fn style(self, style: ButtonStyle) -> Self {
        Self { style, ..self }
    }

    pub fn lit(self, lit: bool) -> Self {
        if lit {
            self.style(ButtonStyle::Lit)
        } else {
            self
        }
    }

    pub fn enabled(self, enabled: bool) -> Self {
        Self { enabled, ..self }
    }

    pub fn draggable(self) -> Self {
        Self {
            sense: Sense::click_and_drag(),
            ..self.icon(Icon::Grip)
        }
    }

    pub fn clicked(self, ui: &mut Ui) -> bool {
        self.show(ui).clicked()
    }

    pub fn show(self, ui: &mut Ui) -> Response {
        let font = if self.style == ButtonStyle::Primary {
            theme::bold(13.0)
        } else {
            theme::regular(13.0)
        };
        let (text, icon_width) = match self.icon {
            Some(_) if self.shows_text => (self.text, 17.0),
            Some(_) => ("", 10.0),
            None => (self.text, 0.0),
        };
        let text = ui
            .painter()
            .layout_no_wrap(text.into(), font, Color32::PLACEHOLDER);
        let size = vec2(text.size().x + icon_width + 22.0, CONTROL_HEIGHT);
        let (rect, response) = ui.allocate_exact_size(
            size,
            if self.enabled {
                self.sense
            } else {
                Sense::hover()
            },
        );
        response.widget_info(|| WidgetInfo::labeled(Role::Button, self.enabled, self.text));

        let hovered = self.enabled && (response.hovered() || response.has_focus());
        let glow = if hovered { 0.26 } else { 0.16 };
        let (fill, ink) = match self.style {
            ButtonStyle::Quiet if !self.enabled => (Color32::TRANSPARENT, theme::FAINT),
            _ if !self.enabled => (theme::RAISED.gamma_multiply(0.6), theme::FAINT),
            ButtonStyle::Plain | ButtonStyle::Quiet if hovered => (theme::HOVERED, theme::TEXT),
            ButtonStyle::Plain => (theme::RAISED, theme::TEXT),
            ButtonStyle::Quiet => (Color32::TRANSPARENT, theme::MUTED),
            ButtonStyle::Primary => (
                theme::ACCENT.lerp_to_gamma(Color32::WHITE, 2.0 * (glow - 0.16)),
                theme::ON_ACCENT,
            ),
            ButtonStyle::Lit => (theme::ACCENT.gamma_multiply(glow), theme::ACCENT),
            ButtonStyle::Danger => (theme::DANGER.gamma_multiply(glow), theme::DANGER),
        };
        let painter = ui.painter();
        painter.rect_filled(rect, RADIUS, fill);
        if let Some(icon) = self.icon {
            let is_red =
                matches!(icon, Icon::Record) && self.style == ButtonStyle::Plain && self.enabled;
            icon.paint(
                painter,
                rect.left_center() + vec2(16.0, 0.0),
                if is_red { theme::DANGER } else { ink },
            );
        }
        painter.galley(
            rect.left_center() + vec2(11.0 + icon_width, -text.size().y / 2.0),
            text,
            ink,
        );
        let cursor = if self.sense.senses_drag() {
            CursorIcon::Grab
        } else {
            CursorIcon::PointingHand
        };
        let response = if self.enabled {
            response.on_hover_cursor(cursor)
        } else {
            response
        };
        response.on_hover_text(self.tip)
    }
}

/// A row of choices, each a name and a tooltip. Returns the one that was clicked.
pub fn segments(ui: &mut Ui, choices: &[(&str, &str)], chosen: usize) -> Option<usize> {
    let layout = |&(name, _): &(&str, &str)| {
        ui.painter()
            .layout_no_wrap(name.into(), theme::regular(13.0), Color32::PLACEHOLDER)
    };
    let texts: Vec<_> = choices.iter().map(layout).collect();
    let width: f32 = texts.iter().map(|text| text.size().x + 18.0).sum();
    let (whole, row) = ui.allocate_exact_size(vec2(width + 4.0, CONTROL_HEIGHT), Sense::hover());
    ui.painter().rect_filled(whole, RADIUS + 1.0, theme::STAGE);
    let mut corner = whole.min + vec2(2.0, 2.0);
    let mut clicked = None;
    for (index, (text, &(name, tip))) in texts.into_iter().zip(choices).enumerate() {
        let rect = Rect::from_min_size(corner, vec2(text.size().x + 18.0, CONTROL_HEIGHT - 4.0));
        corner.x = rect.right();
        let response = ui.interact(rect, row.id.with(index), Sense::click());
        response
            .widget_info(|| WidgetInfo::selected(Role::RadioButton, true, index == chosen, name));
        let hovered = response.hovered() || response.has_focus();
        let mut ink = if hovered { theme::TEXT } else { theme::MUTED };
        if index == chosen {
            ui.painter().rect_filled(rect, RADIUS - 1.0, theme::HOVERED);
            ink = theme::ACCENT;
        }
        ui.painter()
            .galley(rect.center() - text.size() / 2.0, text, ink);
        if response
            .on_hover_text(tip)
            .on_hover_cursor(CursorIcon::PointingHand)
            .clicked()
        {
            clicked = Some(index);
        }
    }
    clicked
}

/// A name with a sliding switch at the far end of the row. Returns whether it was clicked.
pub fn switch(ui: &mut Ui, name: &str, tip: &str, on: bool) -> bool {
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), 24.0), Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::Switch, true, on, name));
    let painter = ui.painter();
    painter.text(
        rect.left_center(),
        Align2::LEFT_CENTER,
        name,
        theme::regular(13.0),
        theme::TEXT,
    );
    paint_switch(
        painter,
        rect.right_center() - vec2(16.0, 0.0),
        on,
        theme::ACCENT,
    );
    response
        .on_hover_text(tip)
        .on_hover_cursor(CursorIcon::PointingHand)
        .clicked()
}

pub fn paint_switch(painter: &Painter, centre: Pos2, on: bool, colour: Color32) {
    let track = Rect::from_center_size(centre, vec2(32.0, 18.0));
    painter.rect_filled(track, 9.0, if on { colour } else { theme::HOVERED });
    let thumb = centre + vec2(if on { 7.0 } else { -7.0 }, 0.0);
    painter.circle_filled(thumb, 6.5, if on { theme::ON_ACCENT } else { theme::MUTED });
}

pub fn progress_bar(ui: &mut Ui, fraction: f32) {
    let (rect, _) = ui.allocate_exact_size(vec2(240.0, 6.0), Sense::hover());
    ui.painter().rect_filled(rect, 3.0, theme::HOVERED);
    let done = rect.with_max_x(rect.left() + (rect.width() * fraction).max(6.0));
    ui.painter().rect_filled(done, 3.0, theme::ACCENT);
    // Progress comes in large steps, so a light sweeps the rest to show that work goes on.
    let sweep = (ui.input(|input| input.time) / 1.4).fract() as f32;
    let light = done.with_max_x(egui::lerp(done.right()..=rect.right(), sweep));
    ui.painter().rect_filled(
        light,
        3.0,
        theme::ACCENT.gamma_multiply(0.5 * (1.0 - sweep)),
    );
}

pub fn caption(text: &str) -> RichText {
    RichText::new(text.to_uppercase())
        .font(theme::bold(10.0))
        .extra_letter_spacing(0.4)
        .color(theme::FAINT)
}

pub fn title(ui: &mut Ui, text: &str) {
    ui.label(RichText::new(text).font(theme::bold(19.0)));
}

pub fn note(ui: &mut Ui, text: impl Into<String>) -> Response {
    ui.label(RichText::new(text).color(theme::MUTED))
}

/// Lays out `contents` in `rect` without moving anything else.
pub fn within<T>(
    ui: &mut Ui,
    rect: Rect,
    layout: Layout,
    contents: impl FnOnce(&mut Ui) -> T,
) -> T {
    // The place as the salt keeps widgets' IDs steady when a region before them comes or goes.
    let salt = (
        rect.left() as i32,
        rect.top() as i32,
        layout.prefer_right_to_left(),
    );
    contents(
        &mut ui.new_child(
            UiBuilder::new()
                .scope_id(ui.scope_id().with(salt))
                .max_rect(rect)
                .layout(layout),
        ),
    )
}

pub fn from_left<T>(ui: &mut Ui, rect: Rect, contents: impl FnOnce(&mut Ui) -> T) -> T {
    within(ui, rect, Layout::left_to_right(Align::Center), contents)
}

pub fn from_right<T>(ui: &mut Ui, rect: Rect, contents: impl FnOnce(&mut Ui) -> T) -> T {
    within(ui, rect, Layout::right_to_left(Align::Center), contents)
}

/// A card of centred lines in the middle of `area`, as high as they were in the frame before.
pub fn card(ui: &mut Ui, area: Rect, contents: impl FnOnce(&mut Ui)) {
    const PADDING: f32 = 24.0;
    let id = ui.scope_id().with("card");
    let known: f32 = ui.data(|data| data.get_temp(id)).unwrap_or(0.0);
    let size = vec2(480f32.min(area.width() - PADDING), known + 2.0 * PADDING);
    let rect = Rect::from_center_size(area.center(), size);
    ui.painter().rect(
        rect,
        12.0,
        theme::PANEL,
        Stroke::new(1.0, theme::LINE),
        StrokeKind::Inside,
    );
    let builder = UiBuilder::new().scope_id(id).max_rect(rect.shrink(PADDING));
    let mut inside = ui.new_child(builder.layout(Layout::top_down(Align::Center)));
    inside.spacing_mut().item_spacing.y = 14.0;
    contents(&mut inside);
    remember_size(ui, id, known, inside.min_rect().height());
}

/// If `size` is not the one that was laid out for, the frame is made again before it is shown.
fn remember_size(ui: &Ui, id: egui::Id, known: f32, size: f32) {
    if (size - known).abs() > 0.5 {
        ui.data_mut(|data| data.insert_temp(id, size));
        ui.ctx().request_discard("a size changed");
        ui.ctx().request_repaint();
    }
}

/// A row that is centred by its width in the frame before.
pub fn centred_row(ui: &mut Ui, contents: impl FnOnce(&mut Ui)) {
    let id = ui.next_auto_id();
    let known: f32 = ui.data(|data| data.get_temp(id)).unwrap_or(0.0);
    let size = vec2(known, CONTROL_HEIGHT);
    let row = ui.allocate_ui_with_layout(size, Layout::left_to_right(Align::Center), contents);
    remember_size(ui, id, known, row.response.rect.width());
}

/// Controls in the footer, under a caption.
pub fn group(ui: &mut Ui, name: &str, contents: impl FnOnce(&mut Ui)) {
    let top_left = ui.cursor().left_top();
    let row = ui.horizontal_centered(contents).response.rect;
    let caption_row = Rect::from_min_size(pos2(row.left() + 2.0, top_left.y), vec2(320.0, 12.0));
    from_left(ui, caption_row, |ui| ui.label(caption(name)));
}

pub fn divider(ui: &mut Ui) {
    let (rect, _) = ui.allocate_exact_size(
        vec2(5.0, (0.6 * ui.available_height()).max(20.0)),
        Sense::hover(),
    );
    ui.painter().vline(
        rect.center().x,
        rect.y_range(),
        Stroke::new(1.0, theme::LINE),
    );
}

/// A rectangle that fades from one colour at the top to another at the bottom.
pub fn gradient(painter: &Painter, rect: Rect, top: Color32, bottom: Color32) {
    let mut mesh = egui::Mesh::default();
    mesh.add_colored_rect(rect, top);
    mesh.vertices[2..]
        .iter_mut()
        .for_each(|vertex| vertex.color = bottom);
    painter.add(mesh);
}

pub fn short(name: &str, most: usize) -> String {
    match name.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &name[..end]),
        None => name.to_owned(),
    }
}
