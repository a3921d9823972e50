//! The HNDS paper's setting: ten excerpts of 10 s, with templates from the same piano's single notes.

use anyhow::Result;
use tasto_dsp::{Learner, Profile, Settings};
use tasto_models::hnds::{Dynamics, Transitions};
use tasto_music::Note;
use tasto_transcript::{Guide, Model};

use crate::{
    arguments::Arguments,
    compose::Composer,
    mutopia::without_clashes,
    scoring::{self, DEFAULT_SENSITIVITY},
    studio::{self, Part, Setup, note},
};

const SECONDS: f64 = 10.0;
const GUIDE_SECONDS: f64 = 40.0;
const RATE: u32 = 44_100;

pub fn run(arguments: &Arguments) -> Result<()> {
    let profile = profile(arguments)?;
    let tonic = |index: usize| (5 * index % 12) as u8;
    let clips = (0..10).map(|index| {
        let part = Part::piano(invention(arguments.seed(index), tonic(index), SECONDS));
        let name = format!("counterpoint/{}", arguments.seed(index));
        studio::render(arguments, &name, &[part], SECONDS, RATE)
    });
    let clips = clips.collect::<Result<Vec<_>>>()?;

    scoring::heading(
        "Counterpoint, frame F1",
        &["best", "at", "default", "onset F1"],
    );
    for (mut setup, is_guided) in setups() {
        if !arguments.wants(&setup.name) {
            continue;
        }
        setup.profile = profile.clone();
        let analyses = clips.iter().enumerate().map(|(index, clip)| {
            if is_guided {
                // Another piece, in the same key.
                let notes = invention(arguments.seed(index) + 100, tonic(index), GUIDE_SECONDS);
                let (name, notes) = (String::new(), notes.into());
                setup.options.guide = Some(Guide { name, notes });
            }
            setup.analyse(clip)
        });
        let analyses = analyses.collect::<Result<Vec<_>>>()?;
        let sensitivity = scoring::best_sensitivity(&clips, &analyses);
        let best = scoring::score(arguments, &clips, &analyses, sensitivity)?;
        let default = scoring::score(arguments, &clips, &analyses, DEFAULT_SENSITIVITY)?;
        let at = 100.0 * f64::from(sensitivity);
        scoring::row(
            &setup.name,
            &[
                best.frame("all"),
                at,
                default.frame("all"),
                default.onset("all"),
            ],
        );
    }
    Ok(())
}

/// Each with whether it has a guide.
fn setups() -> Vec<(Setup, bool)> {
    let cold = |name: &str, dynamics, transitions| {
        Setup::new(&format!("cold {name}"), Model::Hnds, |options| {
            options.fitting.cold_start = true;
            (options.hnds.dynamics, options.hnds.transitions) = (dynamics, transitions);
        })
    };
    let mut setups = vec![(
        cold("IS-NMF", Dynamics::IsNmf, Transitions::Identity),
        false,
    )];
    for (name, dynamics, is_guided) in [
        ("NDS", Dynamics::Nds, false),
        ("HNDS", Dynamics::Hnds, false),
        ("CHNDS", Dynamics::Hnds, true),
    ] {
        setups.extend(Transitions::ALL.map(|form| {
            (
                cold(&format!("{name}, {}", form.name()), dynamics, form),
                is_guided,
            )
        }));
    }
    let guided = Setup::new("hnds, with a guide", Model::Hnds, |_| {});
    setups.extend([
        (Setup::updated(Model::Hnds), false),
        (guided, true),
        (Setup::detector(), false),
    ]);
    setups
}

/// Three voices, mostly in eighths and sixteenths.
fn invention(seed: u64, tonic: u8, seconds: f64) -> Vec<Note> {
    let mut composer = Composer::new(seed, tonic, &[2], seconds);
    let voices = [
        composer.line(38, 57, &[1, 2, 2, 4]),
        composer.line(55, 71, &[1, 1, 2, 2]),
        composer.line(67, 86, &[2, 2, 4, 4]),
    ];
    without_clashes(voices.concat())
}

fn profile(arguments: &Arguments) -> Result<Profile> {
    let onset = |pitch: u8| 2.0 * f64::from(pitch - 21);
    let scale = (21..=108).map(|pitch| note(pitch, 80, onset(pitch), 1.0));
    let clip = studio::render(
        arguments,
        "counterpoint/keys",
        &[Part::piano(scale.collect())],
        onset(109),
        RATE,
    )?;
    let mut learner = Learner::new(&Settings::default());
    for (pitch, samples) in (21..).zip(clip.samples.chunks(2 * RATE as usize)) {
        learner.add_single_note(samples, RATE, pitch)?;
    }
    Ok(learner.profile())
}
