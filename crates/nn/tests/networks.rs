//! The shipped sequence networks against their trainer, and files that are not what they should be.

use safetensors::{Dtype, SafeTensors, tensor::TensorView};
use tasto_nn::{Rows, SequenceNetwork, Tensors, simd};

fn sample(name: &str) -> [Rows; 2] {
    let assets = concat!(env!("CARGO_MANIFEST_DIR"), "/../../templates/assets");
    let bytes = std::fs::read(format!("{assets}/{name}.sample.safetensors")).unwrap();
    let rows = |tensors: &mut Tensors, name| {
        let shape: [usize; 2] = tensors.shape(name).unwrap();
        Rows::new(shape[1], tensors.floats(name, &shape).unwrap())
    };
    Tensors::read(&bytes, |it| Ok([rows(it, "inputs"), rows(it, "outputs")])).unwrap()
}

#[test]
fn each_network_matches_its_trainer_on_every_instruction_set() {
    for (name, weights) in [
        ("bars", tasto_templates::BARS),
        ("beats", tasto_templates::BEATS),
        ("harmony", tasto_templates::HARMONY),
        ("instruments", tasto_templates::INSTRUMENTS),
        ("notation", tasto_templates::NOTATION),
    ] {
        let (network, [inputs, expected]) = (SequenceNetwork::read(weights).unwrap(), sample(name));
        for arch in simd::available() {
            let found = network.run_on(arch, &inputs);
            assert_eq!(found.width(), expected.width(), "{name}");
            assert_eq!(found.iter().len(), expected.iter().len(), "{name}");
            for (found, expected) in found.iter().flatten().zip(expected.iter().flatten()) {
                let error = (found - expected).abs();
                assert!(error < 1e-3, "{name}, {arch:?}: {found} for {expected}");
            }
        }
    }
}

/// Why the bars' weights are refused after this change.
fn refusal(change: impl FnOnce(&mut Vec<(String, TensorView<'static>)>)) -> String {
    let mut tensors = SafeTensors::deserialize(tasto_templates::BARS)
        .unwrap()
        .tensors();
    tensors.sort_by(|a, b| a.0.cmp(&b.0));
    change(&mut tensors);
    let bytes = safetensors::serialize(tensors, None).unwrap();
    SequenceNetwork::read(&bytes).err().unwrap().to_string()
}

#[test]
fn a_tensor_that_is_wrong_missing_or_left_over_is_named() {
    let changed = |name: &'static str, dtype, shape: &'static [usize]| {
        refusal(move |tensors| {
            let tensor = &mut tensors.iter_mut().find(|it| it.0 == name).unwrap().1;
            *tensor = TensorView::new(dtype, shape.to_vec(), tensor.data()).unwrap();
        })
    };
    assert_eq!(
        changed("last.weight", Dtype::BF16, &[80, 22]),
        "the tensor `last.weight` is BF16 [80, 22], where BF16 [22, 80] is needed"
    );
    assert!(changed("first.bias", Dtype::F16, &[80]).contains("`first.bias` is F16"));
    assert!(changed("last.bias", Dtype::BF16, &[2, 11]).contains("`last.bias` is [2, 11]"));
    assert!(refusal(|tensors| drop(tensors.remove(0))).contains("first.bias"));
    let added = refusal(|tensors| tensors.push(("norm.bias".into(), tensors[0].1.clone())));
    assert!(added.contains("`norm.bias` belongs to no layer"));
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    let whole = tasto_templates::BARS;
    for length in [0, 7, 100, whole.len() / 2, whole.len() - 2] {
        assert!(SequenceNetwork::read(&whole[..length]).is_err(), "{length}");
    }
}

#[test]
#[should_panic(expected = "131 features for 295")]
fn features_of_another_width_are_refused() {
    let network = SequenceNetwork::read(tasto_templates::BARS).unwrap();
    network.run(&Rows::new(131, vec![0.0; 131]));
}
