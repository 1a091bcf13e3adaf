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
fn a_run_that_stops_early_keeps_its_schedule_and_can_go_on() {
    let [whole, pieces] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let settings = ["train.schedule=one-cycle", "validation.every=4"];
    train_until(&config(&settings), whole.path(), 12).unwrap();
    train_until(&config(&[&settings[..], &["train.stop_at=8"]].concat()), pieces.path(), 12).unwrap();
    assert_eq!(metrics(pieces.path()), metrics(whole.path())[..3]);
    train_until(&config(&settings), pieces.path(), 12).unwrap();
    assert_eq!(model_bytes(pieces.path()), model_bytes(whole.path()));
}

#[test]
fn a_stop_between_two_validations_leaves_no_trace_in_the_finished_run() {
    let settings = ["train.learning_rate=0.3", "validation.every=6"];
    let whole = tempfile::tempdir().unwrap();
    train_until(&config(&settings), whole.path(), 12).unwrap();
    for stop in [1, 2, 3, 7, 11] {
        let pieces = tempfile::tempdir().unwrap();
        let stopped = config(&[&settings[..], &[&format!("train.stop_at={stop}")]].concat());
        train_until(&stopped, pieces.path(), 12).unwrap();
        let at_stop = (model_bytes(pieces.path()), metrics(pieces.path()));
        assert_eq!(at_stop.1.last().unwrap().step, stop);
        // The same command again changes nothing.
        train_until(&stopped, pieces.path(), 12).unwrap();
        assert_eq!((model_bytes(pieces.path()), metrics(pieces.path())), at_stop);
        train_until(&config(&settings), pieces.path(), 12).unwrap();
        assert_eq!(metrics(pieces.path()), metrics(whole.path()));
        assert_eq!(model_bytes(pieces.path()), model_bytes(whole.path()));
    }
}

#[test]
fn a_stop_below_the_steps_taken_is_refused_and_changes_nothing() {
    let out = tempfile::tempdir().unwrap();
    train_until(&config(&[]), out.path(), 7).unwrap();
    let stored = || std::fs::read(out.path().join("config.yaml")).unwrap();
    let before = stored();
    let error = train_until(&config(&["train.stop_at=6"]), out.path(), 12).unwrap_err();
    assert!(error.to_string().contains("train.stop_at is 6, and the run has taken 7 steps"), "{error}");
    assert_eq!(stored(), before);
    train_until(&config(&["train.stop_at=7"]), out.path(), 12).unwrap();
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

#[test]
fn the_model_that_is_kept_is_the_best_on_validation_and_not_the_last() {
    let (out, config) =
        (tempfile::tempdir().unwrap(), config(&["train.learning_rate=0.3", "train.steps=30", "validation.every=2"]));
    train_until(&config, out.path(), 30).unwrap();
    let (rows, again) = (metrics(out.path()), tempfile::tempdir().unwrap());
    let best = rows.iter().map(|row| row.greedy + row.sampled).fold(f64::INFINITY, f64::min);
    let kept = Model::load(out.path().join("model.safetensors"), &Networks::default()).unwrap();
    let trainer = Trainer::new(&config, Some(kept), &Networks::default(), &Rewards::default()).unwrap();
    trainer.run(again.path(), Start::Fresh, &Interrupter::new(), |_| {}).unwrap();
    let [first, last] = [&metrics(again.path())[0], &rows[rows.len() - 1]].map(|row| row.greedy + row.sampled);
    assert!(first == best && last > best);
}

#[test]
fn a_run_says_so_at_the_validation_where_it_collapses() {
    let warnings_at = |rate: &str| {
        let out = tempfile::tempdir().unwrap();
        let warnings = train_until(&config(&[rate, "train.steps=30", "validation.every=2"]), out.path(), 30).unwrap();
        (warnings, metrics(out.path()))
    };
    let (warnings, rows) = warnings_at("train.learning_rate=0.3");
    let cost = |row: &MetricsRow| row.greedy + row.sampled;
    let is_far_behind = |row: &&MetricsRow| rows.iter().any(|old| old.step < row.step && cost(row) > 1.03 * cost(old));
    let first = rows.iter().find(is_far_behind).unwrap();
    assert!(warnings[0].starts_with(&format!("step {}: ", first.step)), "{warnings:?}");
    assert!(warnings.len() < rows.iter().filter(is_far_behind).count(), "{warnings:?}");
    assert_eq!(warnings_at("train.learning_rate=0.0003").0, [""; 0]);
}

#[test]
fn tensorboard_can_keep_its_file_open() {
    use std::io::Read;
    let out = tempfile::tempdir().unwrap();
    let events = || {
        let paths = out.path().read_dir().unwrap().map(|entry| entry.unwrap().path());
        paths.filter(|path| path.to_string_lossy().contains("tfevents")).collect::<Vec<_>>()
    };
    train_until(&config(&[]), out.path(), 1).unwrap();
    let (first, mut read) = (events(), Vec::new());
    let mut open = std::fs::File::open(&first[0]).unwrap();
    let before = open.read_to_end(&mut read).unwrap();
    train_until(&config(&[]), out.path(), 12).unwrap();
    assert!(open.read_to_end(&mut read).unwrap() > before && read == std::fs::read(&first[0]).unwrap());
    trainer(&config(&["seed=2"])).run(out.path(), Start::Overwrite, &Interrupter::new(), |_| {}).unwrap();
    let newest = events().into_iter().max().unwrap();
    assert!(newest > first[0] && std::fs::read(&first[0]).unwrap().is_empty());
    // Step 0, and then a session log whose status is "start": TensorBoard drops the old curve at that.
    let restart = [2 << 3, 0, 7 << 3 | 2, 2, 1 << 3, 1];
    assert!(std::fs::read(newest).unwrap().windows(restart.len()).any(|bytes| bytes == restart));
}
