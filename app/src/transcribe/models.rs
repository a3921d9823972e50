//! The options of each batch model, and which model each belongs to.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, value_parser};
use tasto_dsp::{Dynamics, Model, ModelOptions, TempoMap, Transcription, Transitions};

use super::Arguments;
use crate::options::{Misuse, within};

#[derive(Args)]
#[command(next_help_heading = "With --model beat")]
pub struct Beat {
    /// About how fast the beat is, 30 to 300
    #[arg(long, value_name = "BPM", value_parser = within(30.0, 300.0))]
    tempo_hint: Option<f32>,
    /// Count half as fast as the beat that was found
    #[arg(long, conflicts_with = "double_tempo")]
    half_tempo: bool,
    /// Count twice as fast
    #[arg(long)]
    double_tempo: bool,
    /// The time of the first downbeat, or of any other
    #[arg(long, value_name = "SECONDS", value_parser = within(0.0, Model::LONGEST_SECONDS as f32))]
    downbeat: Option<f32>,
    /// Move notes to the found grid, with this many parts to a beat: 2 for eighths in 4/4, 3 for triplets
    #[arg(long, alias = "quantize", value_name = "PARTS", value_parser = value_parser!(u8).range(1..=16))]
    quantise: Option<u8>,
    /// How much of the way to the grid each note moves [default: 100]
    #[arg(long, alias = "quantize-strength", value_name = "PERCENT", requires = "quantise", value_parser = value_parser!(u8).range(..=100))]
    quantise_strength: Option<u8>,
}

impl Beat {
    /// The beats that were found, as the user counts them.
    pub fn corrected(&self, found: &TempoMap, metre: Option<(u8, u8)>) -> TempoMap {
        let anchored = |map: TempoMap| match self.downbeat {
            Some(seconds) => map.with_downbeat_at(seconds.into()),
            None => map,
        };
        let map = match (self.half_tempo, self.double_tempo) {
            // Counted in twos, so that the half that is kept has the downbeat in any metre.
            (true, _) => anchored(found.with_metre((2, 4)))
                .halved()
                .with_metre(found.metre()),
            (_, true) => found.doubled(),
            _ => found.clone(),
        };
        anchored(match metre {
            Some(metre) => map.with_metre(metre),
            None => map,
        })
    }

    pub fn quantised(&self, music: Transcription, map: &TempoMap) -> Transcription {
        let strength = f32::from(self.quantise_strength.unwrap_or(100)) / 100.0;
        match self.quantise {
            Some(parts) => map.quantised(&music, parts, strength),
            None => music,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "With --model hnds")]
pub struct Hnds {
    /// A MIDI file of this piece or a similar one, which tells what notes go together
    #[arg(long, value_name = "FILE")]
    pub guide: Option<PathBuf>,
    /// The whole model, or one of its two baselines [default: hnds]
    #[arg(long, value_parser = one_of(Dynamics::ALL, Dynamics::name))]
    dynamics: Option<Dynamics>,
    /// How each frame follows from the one before [default: identity]
    #[arg(long, value_parser = one_of(Transitions::ALL, Transitions::name))]
    transitions: Option<Transitions>,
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
        PossibleValue::new(model.name()).help(match model {
            Model::Beat => "Also finds the beats, and writes a tempo map",
            Model::Hnds => "Also names the chords, as markers",
            Model::Npca => "First takes out a drum loop, bass line or metronome",
            Model::Cnhf => "For guitar, organ, strings or a badly tuned piano",
            _ => "A piano's notes and pedal",
        })
    };
    PossibleValuesParser::new(Model::ALL.map(described)).try_map(|name| name.to_lowercase().parse())
}

/// Refuses an option that the chosen model would pass over.
pub fn check(arguments: &Arguments) -> Result<(), Misuse> {
    use Model::{Beat, Cnhf, Detector, Hnds, Npca};
    let Arguments {
        beat,
        hnds,
        npca,
        fitting,
        ..
    } = arguments;
    let model = arguments.model.unwrap_or_default();
    let owners: [(&str, bool, &[Model]); _] = [
        ("tempo-hint", beat.tempo_hint.is_some(), &[Beat]),
        ("half-tempo", beat.half_tempo, &[Beat]),
        ("double-tempo", beat.double_tempo, &[Beat]),
        ("downbeat", beat.downbeat.is_some(), &[Beat]),
        ("quantise", beat.quantise.is_some(), &[Beat]),
        ("guide", hnds.guide.is_some(), &[Hnds]),
        ("dynamics", hnds.dynamics.is_some(), &[Hnds]),
        ("transitions", hnds.transitions.is_some(), &[Hnds]),
        ("period", npca.period.is_some(), &[Npca]),
        ("backing", npca.backing.is_some(), &[Npca]),
        ("solo", npca.solo.is_some(), &[Npca]),
        ("plain-nmf", npca.plain_nmf, &[Npca]),
        ("cold-start", fitting.cold_start, &[Beat, Hnds, Npca]),
        (
            "iterations",
            fitting.iterations.is_some(),
            &[Beat, Hnds, Npca, Cnhf],
        ),
        ("seed", fitting.seed.is_some(), &[Beat, Hnds, Npca, Cnhf]),
        (
            "profile",
            arguments.engine.profile.is_some(),
            &[Detector, Beat, Hnds, Npca],
        ),
    ];
    let is_stray = |(_, given, owners): &(_, bool, &[Model])| *given && !owners.contains(&model);
    if let Some((flag, _, owners)) = owners.into_iter().find(is_stray) {
        let names: Vec<_> = owners.iter().map(|owner| owner.name()).collect();
        return Err(Misuse(format!(
            "--{flag} needs --model {}",
            names.join(" or ")
        )));
    }
    let dynamics = hnds.dynamics.unwrap_or_default();
    let clash = if model == Beat && arguments.tempo.is_some() {
        "--model beat finds the tempo: use --tempo-hint in place of --tempo"
    } else if hnds.guide.is_some() && dynamics != Dynamics::Hnds {
        "--guide needs --dynamics hnds: the baselines take no guide"
    } else if hnds.transitions.is_some() && dynamics == Dynamics::IsNmf {
        "--transitions needs --dynamics nds or hnds"
    } else {
        return Ok(());
    };
    Err(Misuse(clash.into()))
}

/// Reads the files that the options name.
pub fn options(arguments: &Arguments) -> Result<ModelOptions> {
    let mut options = arguments.fitting.options();
    options.tempo_hint_bpm = arguments.beat.tempo_hint;
    options.dynamics = arguments.hnds.dynamics.unwrap_or_default();
    options.transitions = arguments.hnds.transitions.unwrap_or_default();
    if let Some(path) = &arguments.hnds.guide {
        options.guide = tasto_media::load_midi(path)?.sounding_notes();
        ensure!(
            !options.guide.is_empty(),
            "{}: there are no notes in it to be guided by",
            path.display()
        );
    }
    arguments.npca.apply(&mut options)?;
    Ok(options)
}
