//! The options of each batch model.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use tasto_models::hnds::{Dynamics, Transitions};
use tasto_transcript::{BeatHints, Model};

use crate::values;

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "With --model tempo")]
pub struct Beat {
    /// About how fast the beat is, 30 to 300
    #[arg(long, value_name = "BPM", value_parser = values::number(BeatHints::BPM, values::BPM))]
    pub tempo_hint: Option<f32>,
    /// Count half as fast as the beat that was found
    #[arg(long, conflicts_with = "double_tempo")]
    pub half_tempo: bool,
    /// Count twice as fast
    #[arg(long)]
    pub double_tempo: bool,
    /// The time of the first downbeat, or of any other. It also goes with --tempo
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds(0.0..=tasto_media::MAX_SECONDS))]
    pub downbeat: Option<f64>,
    /// The times of a few bar lines where the bars were wrong, such as 12.4,14.9. The rest follows
    #[arg(long, value_name = "SECONDS", value_parser = values::times, conflicts_with_all = ["downbeat", "half_tempo", "double_tempo"])]
    pub bar_lines: Vec<values::Times>,
}

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "With --model chords")]
pub struct Hnds {
    /// A MIDI file of this piece or a similar one, which tells what notes go together
    #[arg(long, value_name = "FILE")]
    pub guide: Option<PathBuf>,
    /// The whole model, or one of its two baselines [default: hnds]
    #[arg(long, value_parser = one_of(Dynamics::ALL, Dynamics::name), hide_short_help = true)]
    pub dynamics: Option<Dynamics>,
    /// How each frame follows from the one before [default: identity]
    #[arg(long, value_parser = one_of(Transitions::ALL, Transitions::name), hide_short_help = true)]
    pub transitions: Option<Transitions>,
}

fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    all: [T; N],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.map(name)).try_map(move |text| {
        let found = all.into_iter().find(|&choice| name(choice) == text);
        found.ok_or("there is no such choice")
    })
}

pub fn model() -> impl TypedValueParser<Value = Model> {
    let described = |model: Model| {
        PossibleValue::new(model.purpose())
            .aliases(matches!(model, Model::Npca | Model::Cnhf).then(|| model.name()))
            .help(match model {
                Model::Tempo => "Also finds the beats, and writes a tempo map",
                Model::Beat => {
                    "As tempo, and judges the notes by the beat (beat NMF). It is slower"
                }
                Model::Chords => "Also names the chords, as markers",
                Model::Hnds => {
                    "As chords, and judges the notes by the harmony (HNDS). It is slower"
                }
                Model::Npca => {
                    "First takes out a drum loop, bass line or metronome (also called npca)"
                }
                Model::Cnhf => {
                    "For guitar, strings or winds in place of a piano (also called cnhf)"
                }
                Model::Detector => "A piano's notes and pedal",
            })
    };
    PossibleValuesParser::new(Model::ALL.map(described)).try_map(|name| name.to_lowercase().parse())
}
