//! The four batch models, as their users meet them. Each model's own maths is tested beside it.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, Ordering},
};

use tasto_dsp::{
    Analyser, Analysis, Error, Example, Model, ModelOptions, Monitor, Note, Profile, Settings,
    TempoMap, Transcription, separate,
};

use crate::studio::{RATE, counterpart, demo, faster, melody, note, onset_f1, play};

const MODELS: [Model; 4] = [Model::Beat, Model::Hnds, Model::Npca, Model::Cnhf];

fn options(choose: impl FnOnce(&mut ModelOptions)) -> ModelOptions {
    let mut options = ModelOptions::default();
    choose(&mut options);
    options
}

fn analyser(model: Model, options: &ModelOptions, rate: u32) -> Analyser {
    Analyser::with_model(
        model,
        options,
        rate,
        &Profile::factory(),
        &Settings::default(),
    )
    .unwrap()
}

fn analyse_with(model: Model, options: &ModelOptions, sound: &[f32]) -> Analysis {
    let mut analyser = analyser(model, options, RATE);
    analyser.push(sound).unwrap();
    let analysis = analyser.finish().unwrap();
    // This also finds any NaN, which is not equal to itself.
    assert_eq!(
        Analysis::from_bytes(&analysis.to_bytes()).as_ref(),
        Ok(&analysis)
    );
    analysis
}

fn analyse(model: Model, sound: &[f32]) -> Analysis {
    analyse_with(model, &ModelOptions::default(), sound)
}

fn notes(analysis: &Analysis) -> Vec<Note> {
    analysis.transcription(&Settings::default()).notes
}

/// Every model, as it comes and from a cold start.
fn every_way() -> impl Iterator<Item = (Model, ModelOptions)> {
    let starts =
        |model| [false, true].map(|cold| (model, options(|options| options.cold_start = cold)));
    MODELS.into_iter().flat_map(starts)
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
            let analysis = analyse_with(model, &options, sound);
            assert_eq!(notes(&analysis), [], "{model}, {} samples", sound.len());
            assert!(
                analysis.tempo_map().is_none()
                    && analysis.chords().is_empty()
                    && analysis.periods().is_empty()
            );
            assert!((analysis.tuning_hz() - 440.0).abs() < 1.0);
        }
    }
}

#[test]
fn a_single_note_is_found_even_in_half_a_second() {
    let played = note(64, 0.1, 1.0);
    let sound = play(&[played]);
    for (model, options) in every_way() {
        for sound in [&sound, &sound[..RATE as usize / 2]] {
            let analysis = analyse_with(model, &options, sound);
            let found = notes(&analysis);
            let weight =
                |note: &&Note| f64::from(note.velocity).powi(3) * (note.offset - note.onset);
            let main = found.iter().max_by(|a, b| weight(a).total_cmp(&weight(b)));
            assert!(
                main.is_some() && counterpart(&played, &found) == main,
                "{model}: {found:?}"
            );
            // Without the detector, some overtones are taken for faint notes.
            match (model, options.cold_start) {
                (Model::Cnhf, _) => assert!(
                    found.iter().all(|note| [64, 76, 83].contains(&note.pitch)),
                    "{found:?}"
                ),
                (_, false) => assert_eq!(found.len(), 1, "{model}: {found:?}"),
                (_, true) => {}
            }
            assert!(analysis.tempo_map().is_none() && analysis.periods().is_empty());
        }
    }
}

#[test]
fn progress_rises_to_the_end_and_cancelling_stops_it() {
    let sound = &demo().0[..4 * RATE as usize];
    for model in MODELS {
        for cancel_at in [0.5, 2.0] {
            let (flag, shares) = (
                Arc::new(AtomicBool::new(false)),
                Arc::new(Mutex::new(Vec::new())),
            );
            let mut analyser = analyser(model, &ModelOptions::default(), RATE);
            let reported = shares.clone();
            analyser.watch(Monitor::new(flag.clone(), move |share| {
                reported.lock().unwrap().push(share);
                flag.store(share > cancel_at, Ordering::Relaxed);
            }));
            analyser.push(sound).unwrap();
            let outcome = analyser.finish().map(drop);
            let shares = shares.lock().unwrap();
            assert!(shares.is_sorted(), "{model}: {shares:?}");
            let is_cancelled = cancel_at < 1.0;
            assert_eq!(outcome == Err(Error::Cancelled), is_cancelled, "{model}");
            assert_eq!(shares.last() == Some(&1.0), !is_cancelled, "{model}");
        }
    }
}

#[test]
fn results_depend_on_the_seed_and_not_on_the_cores() {
    let sound = &with_clicks(&demo().0, 0.37, 0.01).0[..6 * RATE as usize];
    let on_cores = |cores, model, seed| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(cores).build();
        (pool.unwrap())
            .install(|| analyse_with(model, &options(|options| options.seed = seed), sound))
    };
    for model in MODELS {
        assert_eq!(on_cores(1, model, 1), on_cores(3, model, 1), "{model}");
    }
    assert_ne!(on_cores(2, Model::Cnhf, 1), on_cores(2, Model::Cnhf, 2));
}

#[test]
fn more_than_an_hour_is_refused() {
    let mut analyser = analyser(Model::Cnhf, &ModelOptions::default(), 8000);
    assert_eq!(analyser.push(&vec![0.0; 8000 * 3610]), Err(Error::TooLong));
    assert_eq!(Example::new(&[0.0; 8000], 8000), Err(Error::SilentExample));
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
            Model::Beat,
            &options(|options| options.cold_start = cold),
            &sound,
        );
        let map = analysis.tempo_map().unwrap();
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
    let hinted = analyse_with(
        Model::Beat,
        &options(|options| options.tempo_hint_bpm = Some(210.0)),
        &sound,
    );
    assert!((200.0..235.0).contains(&hinted.tempo_map().unwrap().bpm()));
}

#[test]
fn the_demo_is_a_minuet() {
    let analysis = analyse(Model::Beat, &demo().0);
    let map = analysis.tempo_map().unwrap();
    assert_eq!((map.metre(), map.first_downbeat()), ((3, 4), 0));
    assert!((map.bpm() - 125.0).abs() < 3.0, "{map:?}");
}

#[test]
fn a_tempo_map_can_be_corrected() {
    let map = TempoMap::new(
        (1..=13).map(|beat| 0.5 * f64::from(beat)).collect(),
        (3, 4),
        1,
    )
    .unwrap();
    let bar_line = |map: &TempoMap, bar: usize| {
        map.seconds_at((map.first_downbeat() + bar * map.beats_per_bar()) as f64)
    };
    assert_eq!(
        (map.halved().bpm(), bar_line(&map.halved(), 0)),
        (60.0, 1.0)
    );
    assert_eq!(
        (map.doubled().bpm(), bar_line(&map.doubled(), 0)),
        (240.0, 1.0)
    );
    assert_eq!(bar_line(&map.with_downbeat_at(4.6), 2), 4.5);
    assert_eq!(bar_line(&map.with_metre((4, 4)), 1), 3.0);
    let jig = map.with_metre((6, 8));
    assert_eq!((jig.bpm(), bar_line(&jig, 2)), (80.0, bar_line(&map, 2)));
    assert_eq!(map.with_metre((3, 5)), map);

    // The last two land on one line, and become one stroke.
    let loose = Transcription::new(
        vec![note(60, 1.04, 0.5), note(62, 1.7, 0.05), note(62, 1.8, 0.2)],
        Vec::new(),
    );
    let onsets = |strength| -> Vec<_> {
        let notes = map.quantised(&loose, 2, strength).notes;
        notes
            .iter()
            .map(|note| (1000.0 * note.onset).round())
            .collect()
    };
    assert_eq!(onsets(1.0), [1000.0, 1750.0]);
    assert_eq!(onsets(0.5), [1020.0, 1725.0, 1775.0]);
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
            Model::Hnds,
            &options(|options| options.guide = guide),
            &sound,
        );
        let found = analysis
            .chords()
            .iter()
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
        let options = options(|options| {
            options.backing = supervised.then(|| Example::new(&clicks, RATE).unwrap())
        });
        let separation = separate(
            std::slice::from_ref(&mix),
            RATE,
            &options,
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
        let f1 = onset_f1(&played, &notes(&analyse_with(Model::Npca, &options, &mix)));
        assert!(f1 > 0.93, "{looseness}, {supervised}: {f1}");
    }
    assert_eq!(analyse(Model::Npca, &piano).periods(), [] as [f64; 0]);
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
        &ModelOptions::default(),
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
        (analysis.tuning_hz() - 448.5).abs() < 1.5,
        "{}",
        analysis.tuning_hz()
    );
}
