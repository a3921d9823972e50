//! Colours, type and spacing.

use std::sync::Arc;

use egui::{
    Color32, Context, CornerRadius, FontData, FontDefinitions, FontFamily, FontId, Margin, Stroke,
    TextStyle, vec2,
};
use tasto_music::Hand;

const fn rgb(hex: u32) -> Color32 {
    Color32::from_rgb((hex >> 16) as u8, (hex >> 8) as u8, hex as u8)
}

pub const STAGE: Color32 = rgb(0x0d0f14);
pub const LANE: Color32 = rgb(0x11141b);
pub const PANEL: Color32 = rgb(0x171a22);
pub const RAISED: Color32 = rgb(0x242936);
pub const HOVERED: Color32 = rgb(0x303748);
pub const LINE: Color32 = rgb(0x262b38);
pub const TEXT: Color32 = rgb(0xe9ebf1);
pub const MUTED: Color32 = rgb(0x959db1);
pub const FAINT: Color32 = rgb(0x656d82);
pub const ACCENT: Color32 = rgb(0xf3b75e);
pub const ON_ACCENT: Color32 = rgb(0x201607);
pub const GOOD: Color32 = rgb(0x45d1b5);
pub const DANGER: Color32 = rgb(0xff6b62);
pub const PEDAL: Color32 = rgb(0x9c8cf5);
pub const IVORY: Color32 = rgb(0xe6e4de);
pub const EBONY: Color32 = rgb(0x191b22);

pub const MARGIN: f32 = 18.0;
pub const RADIUS: f32 = 6.0;
pub const CONTROL_HEIGHT: f32 = 30.0;

/// Cool for soft, warm for loud.
pub fn velocity_colour(velocity: u8) -> Color32 {
    const STOPS: [Color32; 5] = [
        rgb(0x6470f0),
        rgb(0x459ff2),
        GOOD,
        rgb(0xf5c65f),
        rgb(0xff7559),
    ];
    let place = ((f32::from(velocity) - 20.0) / 90.0).clamp(0.0, 0.999) * 4.0;
    STOPS[place as usize].lerp_to_gamma(STOPS[place as usize + 1], place.fract())
}

pub fn zone_colour(index: usize) -> Color32 {
    const COLOURS: [Color32; 6] = [
        rgb(0x459ff2),
        GOOD,
        rgb(0xf08a9b),
        PEDAL,
        rgb(0xf5c65f),
        rgb(0xa5d65c),
    ];
    COLOURS[index % COLOURS.len()]
}

pub fn hand_colour(hand: Hand) -> Color32 {
    match hand {
        Hand::Right => GOOD,
        Hand::Left => rgb(0xf08a9b),
    }
}

pub fn regular(size: f32) -> FontId {
    FontId::proportional(size)
}

/// The editor shows no code, so the slot for a monospaced font holds the bold one.
pub fn bold(size: f32) -> FontId {
    FontId::monospace(size)
}

pub fn install(context: &Context) {
    let mut fonts = FontDefinitions::default();
    let faces: [(_, _, &[u8]); 2] = [
        (
            FontFamily::Proportional,
            "Inter",
            include_bytes!("../fonts/Inter-Regular.otf"),
        ),
        (
            FontFamily::Monospace,
            "Inter SemiBold",
            include_bytes!("../fonts/Inter-SemiBold.otf"),
        ),
    ];
    for (family, name, bytes) in faces {
        fonts
            .font_data
            .insert(name.into(), Arc::new(FontData::from_static(bytes)));
        fonts
            .families
            .entry(family)
            .or_default()
            .insert(0, name.into());
    }
    context.set_fonts(fonts);
    context.set_theme(egui::Theme::Dark);
    context.options_mut(|options| options.zoom_with_keyboard = false);
    context.all_styles_mut(|style| {
        style.text_styles = [
            (TextStyle::Small, regular(11.0)),
            (TextStyle::Body, regular(13.0)),
            (TextStyle::Button, regular(13.0)),
            (TextStyle::Monospace, regular(13.0)),
            (TextStyle::Heading, bold(15.0)),
        ]
        .into();
        style.interaction.selectable_labels = false;
        style.spacing.item_spacing = vec2(8.0, 8.0);
        style.spacing.button_padding = vec2(10.0, 6.0);
        style.spacing.interact_size.y = 18.0;
        style.spacing.menu_margin = Margin::same(8);
        style.spacing.tooltip_width = 300.0;
        style.spacing.combo_height = 320.0;

        let visuals = &mut style.visuals;
        visuals.panel_fill = PANEL;
        visuals.window_fill = RAISED;
        visuals.window_stroke = Stroke::new(1.0, HOVERED);
        visuals.extreme_bg_color = STAGE;
        visuals.weak_text_color = Some(MUTED);
        visuals.selection.bg_fill = ACCENT.gamma_multiply(0.25);
        visuals.selection.stroke = Stroke::new(1.0, ACCENT);
        visuals.slider_trailing_fill = true;
        visuals.text_cursor.blink = false;
        let widgets = &mut visuals.widgets;
        for (state, fill) in [
            (&mut widgets.noninteractive, PANEL),
            (&mut widgets.inactive, RAISED),
            (&mut widgets.hovered, HOVERED),
            (&mut widgets.active, HOVERED),
            (&mut widgets.open, HOVERED),
        ] {
            (state.bg_fill, state.weak_bg_fill) = (fill, fill);
            state.bg_stroke = Stroke::NONE;
            state.fg_stroke = Stroke::new(1.2, TEXT);
            state.corner_radius = CornerRadius::same(RADIUS as u8);
            state.expansion = 0.0;
        }
        widgets.noninteractive.bg_stroke = Stroke::new(1.0, LINE);
    });
}
