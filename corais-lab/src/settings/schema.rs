//! The JSON Schema of each kind of file.

use schemars::schema_for;
use serde_json::{Value, json};

use super::open::Kind;

/// `None` stands for an instance.
pub fn schema(kind: Option<Kind>) -> Value {
    let mut schema = match kind {
        None => return corais_core::io::instance_schema().to_value(),
        Some(Kind::Evaluation) => schema_for!(corais_bench::Experiment),
        Some(Kind::Train) => schema_for!(corais_train::TrainConfig),
        Some(Kind::Sweep) => schema_for!(crate::sweep::SweepConfig),
        Some(Kind::Simulation) => schema_for!(corais_edge::Simulation),
        Some(Kind::Prototype) => schema_for!(corais_bench::parts::PrototypeConfig),
        Some(Kind::Scheduler) => schema_for!(corais_edge::SchedulerConfig),
        Some(Kind::Edge) => schema_for!(corais_edge::EdgeConfig),
    }
    .to_value();
    schema["properties"]["kind"] = json!({"const": kind, "description": "What the file describes."});
    schema["properties"]["base"] =
        json!({"type": "string", "description": "An experiment to take the other keys from."});
    schema["properties"]["$schema"] =
        json!({"type": "string", "description": "Where an editor finds this schema. It has no other effect."});
    schema
}
