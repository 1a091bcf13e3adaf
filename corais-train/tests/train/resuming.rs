use super::*;

fn model_bytes(out: &Path) -> Vec<u8> {
    std::fs::read(out.join("model.safetensors")).unwrap()
}

#[test]
fn a_run_in_pieces_equals_an_unbroken_one() {
    for baseline in ["sample-mean", "exponential", "rollout"] {
        let config =
            config(&[&format!("train.baseline={baseline}"), "train.schedule=one-cycle", "train.entropy_end=0"]);
        let [whole, pieces] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        train_until(&config, whole.path(), 12).unwrap();
        for last in [1, 5, 7, 12] {
            train_until(&config, pieces.path(), last).unwrap();
        }
        assert_eq!(
            (model_bytes(pieces.path()), metrics(pieces.path())),
            (model_bytes(whole.path()), metrics(whole.path()))
        );
    }
}

#[test]
fn a_damaged_checkpoint_falls_back_to_the_one_before() {
    let [whole, damaged] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    train_until(&config(&[]), whole.path(), 12).unwrap();
    train_until(&config(&[]), damaged.path(), 6).unwrap();
    std::fs::File::options()
        .write(true)
        .open(damaged.path().join("checkpoints/step-000000006.safetensors"))
        .unwrap()
        .set_len(500)
        .unwrap();
    assert!(train_until(&config(&[]), damaged.path(), 12).unwrap()[0].contains("step-000000006"));
    assert_eq!(
        (model_bytes(damaged.path()), metrics(damaged.path())),
        (model_bytes(whole.path()), metrics(whole.path()))
    );
}

#[test]
fn a_changed_config_is_named_but_the_back_end_may_change() {
    let out = tempfile::tempdir().unwrap();
    train_until(&config(&[]), out.path(), 4).unwrap();
    let error = train_until(&config(&["train.samples=8"]), out.path(), 12).unwrap_err();
    assert!(error.to_string().contains("train.samples was 16 and is now 8"), "{error}");
    train_until(&config(&["backend=flex:stock"]), out.path(), 12).unwrap();
    assert_eq!(metrics(out.path()).iter().map(|row| row.step).collect::<Vec<_>>(), [0, 5, 10, 12]);
}

#[test]
fn a_diverging_run_stops_and_keeps_a_good_model() {
    let out = tempfile::tempdir().unwrap();
    let error = train_until(&config(&["train.learning_rate=1e30"]), out.path(), 12).unwrap_err();
    assert!(matches!(&error, Error::Failed(text) if text.contains("not finite")), "{error}");
    assert!(
        Model::load(out.path().join("model.safetensors"), &Networks::default())
            .unwrap()
            .weights()
            .iter()
            .all(|weight| weight.abs() < 10.0)
    );
}

#[test]
fn a_folder_is_neither_overwritten_unasked_nor_shared() {
    let out = tempfile::tempdir().unwrap();
    let start = |start| trainer(&config(&[])).run(out.path(), start, &Interrupter::new(), |_| {});
    start(Start::Fresh).unwrap();
    assert!(start(Start::Fresh).unwrap_err().to_string().contains("--overwrite"));
    let _held = io::FolderLock::acquire(out.path()).unwrap();
    assert!(start(Start::Overwrite).unwrap_err().to_string().contains("in use"));
}
