//! The four batch models, as their users meet them. Each model's own maths is tested beside it.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, Ordering},
};

use tasto_dsp::{Monitor, Settings};
use tasto_models::npca::{Example, separate};
use tasto_music::Note;
use tasto_testkit::studio::{RATE, counterpart, demo, faster, melody, note, onset_f1, play};
use tasto_transcript::{
    Analysis, AnalysisInputs, AnalysisOptions, BeatHints, Error, Guide, Model, Samples,
};

const MODELS: [Model; 4] = [Model::Beat, Model::Hnds, Model::Npca, Model::Cnhf];

fn options(model: Model, choose: impl FnOnce(&mut AnalysisOptions)) -> AnalysisOptions {
    let mut options = AnalysisOptions::of([model]);
    choose(&mut options);
    options
}

fn run(
    options: &AnalysisOptions,
    mut sound: Samples,
    monitor: &Monitor,
) -> Result<Analysis, Error> {
    let (inputs, hints) = (AnalysisInputs::default(), BeatHints::default());
    Analysis::of(&mut sound, &inputs, options, &hints, monitor).map(|done| done.0)
}

fn analyse_with(options: &AnalysisOptions, sound: &[f32]) -> Analysis {
    let monitor = Monitor::default();
    let mut analysis = run(options, Samples::new(sound, RATE), &monitor).unwrap();
    analysis.complete(&BeatHints::default(), &monitor).unwrap();
    // This also finds any NaN, which is not equal to itself.
    let stored = analysis.to_bytes();
    assert_eq!(Analysis::from_bytes(&stored).as_ref(), Ok(&analysis));
    analysis
}

fn analyse(model: Model, sound: &[f32]) -> Analysis {
    analyse_with(&AnalysisOptions::of([model]), sound)
}

fn notes(analysis: &Analysis) -> Vec<Note> {
    analysis.transcription(&Settings::default()).notes
}

/// Every model with its paper's updates, from the detector's notes and from a cold start.
fn every_way() -> impl Iterator<Item = (Model, AnalysisOptions)> {
    let start = |model, is_cold| {
        let mut options = AnalysisOptions::of([model]);
        options.fitting.cold_start = is_cold;
        if !is_cold && matches!(model, Model::Beat | Model::Hnds) {
            options.fitting.iterations = Some(5);
        }
        (model, options)
    };
    // `cnhf` never starts from the detector's notes.
    let cold = MODELS[..3].iter().map(move |&model| start(model, true));
    MODELS
        .map(|model| start(model, false))
        .into_iter()
        .chain(cold)
}

#[test]
fn silence_and_scraps_of_sound_give_nothing() {
    let scraps = [
        vec![],
        vec![0.5],
        vec![f32::NAN; 3000],
        vec![0.2; 9000],
        vec![0.0; 3 * RATE as usize],
    ];
    for (model, options) in every_way() {
        for sound in &scraps {
            let analysis = analyse_with(&options, sound);
            assert_eq!(notes(&analysis), [], "{model}, {} samples", sound.len());
            assert!(
                analysis.findings.beats.is_none()
                    && analysis.findings.chords == Some(Vec::new())
                    && analysis.periods.is_empty()
            );
            assert!((analysis.tuning_hz().unwrap() - 440.0).abs() < 1.0);
        }
    }
}

#[test]
fn a_single_note_is_found_even_in_half_a_second() {
    let played = note(64, 0.1, 1.0);
    let sound = play(&[played]);
    for (model, options) in every_way() {
        for sound in [&sound, &sound[..RATE as usize / 2]] {
            let analysis = analyse_with(&options, sound);
            let found = notes(&analysis);
            let weight =
                |note: &&Note| f64::from(note.velocity).powi(3) * (note.offset - note.onset);
            let main = found.iter().max_by(|a, b| weight(a).total_cmp(&weight(b)));
            assert!(
                main.is_some() && counterpart(&played, &found) == main,
                "{model}: {found:?}"
            );
            // Without the detector, some overtones are taken for faint notes.
            match (model, options.fitting.cold_start) {
                (Model::Cnhf, _) => assert!(
                    found.iter().all(|note| [64, 76, 83].contains(&note.pitch)),
                    "{found:?}"
                ),
                (_, false) => assert_eq!(found.len(), 1, "{model}: {found:?}"),
                (_, true) => {}
            }
            assert!(analysis.findings.beats.is_none() && analysis.periods.is_empty());
        }
    }
}

#[test]
fn progress_rises_to_the_end_and_cancelling_stops_it() {
    let sound = &demo().0[..4 * RATE as usize];
    let detector = (Model::Detector, AnalysisOptions::default());
    for (model, options) in every_way().chain([detector]) {
        for cancel_at in [0.5, 2.0] {
            let (flag, shares) = (
                Arc::new(AtomicBool::new(false)),
                Arc::new(Mutex::new(Vec::new())),
            );
            let reported = shares.clone();
            let monitor = Monitor::new(flag.clone(), move |share| {
                reported.lock().unwrap().push(share);
                flag.store(share > cancel_at, Ordering::Relaxed);
            });
            let outcome = run(&options, Samples::new(sound, RATE), &monitor).map(drop);
            let shares = shares.lock().unwrap();
            assert!(shares.is_sorted(), "{model}: {shares:?}");
            let is_cancelled = cancel_at < 1.0;
            assert_eq!(
                outcome == Err(tasto_dsp::Error::Cancelled.into()),
                is_cancelled,
                "{model}"
            );
            assert_eq!(shares.last() == Some(&1.0), !is_cancelled, "{model}");
        }
    }
}

#[test]
fn results_depend_on_the_seed_and_not_on_the_cores() {
    let sound = &with_clicks(&demo().0, 0.37, 0.01).0[..6 * RATE as usize];
    let on_cores = |cores, mut options: AnalysisOptions, seed| {
        options.fitting.seed = seed;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(cores).build();
        pool.unwrap().install(|| analyse_with(&options, sound))
    };
    for (model, options) in every_way() {
        let alone = on_cores(1, options.clone(), 1);
        assert_eq!(alone, on_cores(3, options.clone(), 1), "{model}");
        if model == Model::Cnhf {
            assert_ne!(alone, on_cores(2, options, 2));
        }
    }
}

#[test]
fn more_than_an_hour_is_refused() {
    let (options, silence) = (AnalysisOptions::of([Model::Cnhf]), vec![0.0; 8000 * 3610]);
    let at_once = Samples::in_blocks([&silence[..]].into_iter(), 8000);
    let outcome = run(&options, at_once, &Monitor::default());
    assert_eq!(outcome, Err(tasto_models::Error::TooLong.into()));
    let example = Example::new(&silence[..8000], 8000);
    assert_eq!(example, Err(tasto_models::Error::SilentExample));
}

/// A waltz with one upbeat, which slows from 125 to 95 beats a minute. Returns its beats too.
fn slowing_waltz() -> (Vec<Note>, Vec<f64>) {
    let beats: Vec<_> = (0..38)
        .map(f64::from)
        .map(|beat| 0.7 + 0.48 * beat + 0.002 * beat * beat)
        .collect();
    let harmonies = [
        [36, 55, 60, 64],
        [43, 55, 59, 65],
        [45, 57, 60, 64],
        [41, 57, 60, 65],
    ];
    let mut notes = vec![note(72, beats[0], 0.4)];
    for (index, span) in beats[1..].windows(2).enumerate() {
        let ([bass, chord @ ..], length) = (harmonies[index / 3 % 4], span[1] - span[0]);
        match index % 3 {
            0 => notes.extend([
                note(bass, span[0], 2.0 * length),
                note(chord[2] + 12, span[0], 1.4 * length),
            ]),
            _ => notes.extend(chord.map(|pitch| note(pitch, span[0], 0.4 * length))),
        }
        if index % 3 == 2 {
            notes.push(note(chord[1] + 12, span[0] + 0.5 * length, 0.4 * length));
        }
    }
    (notes, beats[..37].to_vec())
}

#[test]
fn a_slowing_waltz_gets_its_beats_its_metre_and_its_upbeat() {
    let (played, beats) = slowing_waltz();
    let sound = play(&played);
    for cold in [false, true] {
        let analysis = analyse_with(
            &options(Model::Beat, |options| options.fitting.cold_start = cold),
            &sound,
        );
        let map = analysis.findings.beats.as_ref().unwrap();
        for (index, &beat) in beats.iter().enumerate() {
            let from_bar_line = map.beat_at(beat) - map.first_downbeat() as f64;
            assert!(
                (from_bar_line - (index as f64 - 1.0)).abs() < 0.08,
                "cold: {cold}, beat {index}: {map:?}"
            );
        }
        assert_eq!(map.metre(), (3, 4));
        assert!(onset_f1(&played, &notes(&analysis)) > if cold { 0.75 } else { 0.95 });
    }
    let mut hinted = analyse(Model::Beat, &sound);
    let hints = BeatHints {
        bpm: Some(210.0),
        ..BeatHints::default()
    };
    hinted.complete(&hints, &Monitor::default()).unwrap();
    assert!((200.0..235.0).contains(&hinted.findings.beats.unwrap().bpm()));
}

#[test]
fn the_demo_is_a_minuet() {
    let analysis = analyse(Model::Beat, &demo().0);
    let map = analysis.findings.beats.as_ref().unwrap();
    assert_eq!((map.metre(), map.first_downbeat()), ((3, 4), 0));
    assert!((map.bpm() - 125.0).abs() < 3.0, "{map:?}");
}

#[test]
fn chords_are_named_through_inversions_and_passing_notes() {
    let progression: [(&str, &[u8], [u8; 4]); 5] = [
        ("C", &[48, 55, 60, 64], [72, 74, 76, 79]),
        ("Am/C", &[48, 57, 60, 64], [81, 79, 76, 72]),
        ("Dm7", &[50, 57, 60, 65], [74, 76, 77, 81]),
        ("G7/B", &[47, 55, 62, 65], [79, 77, 76, 74]),
        ("Ab", &[44, 56, 60, 63], [72, 73, 75, 80]),
    ];
    let mut played = Vec::new();
    for (bar, (_, chord, tune)) in (0..).zip(progression) {
        let start = 0.5 + 1.6 * f64::from(bar);
        played.extend(chord.iter().map(|&pitch| note(pitch, start, 1.5)));
        played.extend(
            (0..)
                .zip(tune)
                .map(|(step, pitch)| note(pitch, start + 0.4 * f64::from(step), 0.35)),
        );
    }
    let sound = play(&played);
    for guide in [Vec::new(), demo().1] {
        let analysis = analyse_with(
            &options(Model::Hnds, |options| {
                options.guide = Some(Guide {
                    name: String::new(),
                    notes: guide.into(),
                })
            }),
            &sound,
        );
        let found = analysis
            .findings
            .chords
            .iter()
            .flatten()
            .map(|chord| (chord.to_string(), (10.0 * chord.start).round() as u32));
        let expected = (0..)
            .zip(progression)
            .map(|(bar, (name, ..))| (name.to_owned(), 5 + 16 * bar));
        assert_eq!(found.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
    }
}

/// Under a pitched metronome of the same power, whose clicks stray by up to `looseness` seconds.
/// Returns the clicks too.
fn with_clicks(sound: &[f32], period: f64, looseness: f64) -> (Vec<f32>, Vec<f32>) {
    let (mut clicks, mut random) = (vec![0.0; sound.len()], fastrand::Rng::with_seed(5));
    for turn in 0..(sound.len() as f64 / f64::from(RATE) / period) as u32 + 1 {
        let start = (f64::from(turn) * period + looseness * random.f64()) * f64::from(RATE);
        for (age, sample) in clicks
            .iter_mut()
            .skip(start as usize)
            .take(8000)
            .enumerate()
        {
            let seconds = age as f32 / RATE as f32;
            *sample += (-25.0 * seconds).exp() * (std::f32::consts::TAU * 622.0 * seconds).sin();
        }
    }
    let gain = (energy(sound) / energy(&clicks)).sqrt();
    clicks.iter_mut().for_each(|sample| *sample *= gain);
    (
        sound.iter().zip(&clicks).map(|(a, b)| a + b).collect(),
        clicks,
    )
}

fn energy(sound: &[f32]) -> f32 {
    sound.iter().map(|sample| sample * sample).sum()
}

#[test]
fn a_metronome_is_found_and_taken_out() {
    let (played, _) = slowing_waltz();
    let piano = play(&played);
    for (looseness, supervised, least_gain_db) in
        [(0.0, false, 20.0), (0.01, false, 10.0), (0.01, true, 10.0)]
    {
        let (mix, clicks) = with_clicks(&piano, 0.37, looseness);
        let options = options(Model::Npca, |options| {
            options.npca.backing = supervised.then(|| Example::new(&clicks, RATE).unwrap())
        });
        let separation = separate(
            std::slice::from_ref(&mix),
            RATE,
            &options.npca,
            &options.fitting,
            &Monitor::default(),
        )
        .unwrap();
        assert!(
            matches!(separation.periods[..], [period] if (period - 0.37).abs() < 0.001),
            "{:?}",
            separation.periods
        );
        let error: Vec<_> = separation.repeating[0]
            .iter()
            .zip(&clicks)
            .map(|(a, b)| a - b)
            .collect();
        let gain_db = 10.0 * (energy(&clicks) / energy(&error)).log10();
        assert!(
            gain_db > least_gain_db,
            "{looseness}, {supervised}: {gain_db} dB"
        );
        let f1 = onset_f1(&played, &notes(&analyse_with(&options, &mix)));
        assert!(f1 > 0.93, "{looseness}, {supervised}: {f1}");
    }
    assert_eq!(analyse(Model::Npca, &piano).periods, [] as [f64; 0]);
}

#[test]
fn a_loop_is_taken_out_across_sections_and_from_each_channel() {
    const RATE: u32 = 8000;
    let mut random = fastrand::Rng::with_seed(6);
    let turn: Vec<_> = (0..9001)
        .map(|n| (random.f32() - 0.5) * (-(n % 4000) as f32 / 300.0).exp())
        .collect();
    let backing: Vec<_> = turn
        .iter()
        .copied()
        .cycle()
        .take(80 * RATE as usize)
        .collect();
    let mut channel = |gain: f32| {
        backing
            .iter()
            .map(|sample| gain * sample + 0.05 * (random.f32() - 0.5))
            .collect()
    };
    let found = separate(
        &[channel(1.0), channel(-0.5)],
        RATE,
        &Default::default(),
        &Default::default(),
        &Monitor::default(),
    )
    .unwrap();
    assert_eq!(found.periods.len(), 1);
    for (repeating, gain) in found.repeating.iter().zip([1.0, -0.5]) {
        for (second, (found, looped)) in
            repeating.chunks(8000).zip(backing.chunks(8000)).enumerate()
        {
            let error: Vec<_> = found
                .iter()
                .zip(looped)
                .map(|(a, b)| a - gain * b)
                .collect();
            assert!(energy(&error) < 0.02 * energy(looped), "second {second}");
        }
    }
}

#[test]
fn an_instrument_with_no_attack_and_far_out_of_tune_is_transcribed() {
    let played = [
        melody([48, 53, 55, 50], 1.6, 1.4),
        melody([64, 67, 69, 74, 71, 62, 65, 69], 0.8, 0.6),
    ]
    .concat();
    let mut sound = vec![0.0; 8 * RATE as usize];
    for note in &played {
        let hz = 440.0 * ((f64::from(note.pitch) - 69.0) / 12.0).exp2();
        let span =
            (note.onset * f64::from(RATE)) as usize..(note.offset * f64::from(RATE)) as usize;
        for (age, sample) in sound[span].iter_mut().enumerate() {
            let seconds = age as f64 / f64::from(RATE);
            let partial = |n: f64| (std::f64::consts::TAU * n * hz * seconds).sin() / n.powf(1.5);
            *sample += (0.1
                * (seconds / 0.04).min(1.0)
                * (1..=6).map(f64::from).map(partial).sum::<f64>()) as f32;
        }
    }
    // A third of a semitone sharp.
    let speed = (0.33f64 / 12.0).exp2();
    let analysis = analyse(Model::Cnhf, &faster(&sound, speed));
    let played: Vec<_> = played
        .iter()
        .map(|played| note(played.pitch, played.onset / speed, 0.5))
        .collect();
    assert!(
        onset_f1(&played, &notes(&analysis)) > 0.9,
        "{:?}",
        notes(&analysis)
    );
    assert!(
        (analysis.tuning_hz().unwrap() - 448.5).abs() < 1.5,
        "{}",
        analysis.tuning_hz().unwrap()
    );
}

#[test]
fn a_stored_analysis_still_knows_that_it_had_no_piano() {
    let violin = tasto_testkit::studio::tune_on(40, 64);
    let stored = analyse_with(&AnalysisOptions::default(), &violin).to_bytes();
    assert!(Analysis::from_bytes(&stored).unwrap().lacks_piano());
}
