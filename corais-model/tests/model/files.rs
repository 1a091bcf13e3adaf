use super::*;

#[test]
fn a_saved_model_reloads_to_the_same_logits() {
    let (folder, instance) = (tempfile::tempdir().unwrap(), generate(4, 9, 0));
    for config in configs() {
        for (precision, tolerance) in [(Precision::Full, 0.0), (Precision::Half, 0.01)] {
            model(&config).save(folder.path().join("model"), precision).unwrap();
            let loaded = Model::load(folder.path().join("model"), &Networks::default()).unwrap();
            assert_near(
                &logits(&loaded, "flex", &instance),
                &logits(&model(&config), "flex", &instance),
                tolerance,
                &config,
            );
        }
    }
}

#[test]
fn a_damaged_or_mismatched_model_is_refused() {
    let (folder, networks) = (tempfile::tempdir().unwrap(), Networks::default());
    model(&configs()[0]).save(folder.path().join("model"), Precision::Full).unwrap();
    let (bytes, mut rng) = (std::fs::read(folder.path().join("model")).unwrap(), Seed::new(1).rng());
    for _ in 0..200 {
        assert!(matches!(Model::from_bytes(&bytes[..rng.below(bytes.len())], &networks), Err(Error::Input(_))));
        let mut flipped = bytes.clone();
        flipped[bytes.len() - 1 - rng.below(bytes.len() / 2)] ^= 1 << rng.below(8);
        assert!(matches!(Model::from_bytes(&flipped, &networks), Err(Error::Input(_))));
    }
    for (width, hint) in [(20, "shape"), (1_000_000, "out of range")] {
        let mut file = TensorFile::decode(&bytes, "model", 1).unwrap();
        file.contents["model"]["width"] = width.into();
        let error = Model::from_bytes(&file.encode("model", 1, Precision::Full).unwrap(), &networks).err().unwrap();
        assert!(error.to_string().contains(hint), "{error}");
    }
}

#[test]
fn a_back_end_that_cannot_be_used_says_why() {
    let complaint = |name: &str| Backend::open(name).unwrap_err().to_string();
    assert!(complaint("flx").contains("`flex`"));
    for (name, ..) in Backend::all().filter(|backend| !backend.1) {
        assert!(complaint(name).contains(&format!("--features {name}")));
    }
}

#[test]
fn bug_reports_name_the_version_of_burn_that_is_pinned() {
    assert!(include_str!("../../../Cargo.toml").contains(&format!("burn = {{ version = \"={BURN_VERSION}\"")));
}
