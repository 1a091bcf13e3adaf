//! The experiments, datasets and models inside the binary.

use corais_core::io::Files;
use corais_lab::Shipped;

include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

pub(crate) static SHIPPED: Shipped = Shipped {
    experiments: Files(EXPERIMENTS),
    models: Files(MODELS),
    curves: Files(CURVES),
    cases: Files(CASES),
    sweeps: Files(SWEEPS),
    datasets: [
        include_str!("../datasets/references.jsonl"),
        include_str!("../datasets/stored.jsonl"),
        include_str!("../datasets/paper.csv"),
    ],
};
