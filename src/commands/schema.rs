//! `corais schema`.

use clap::{Args, ValueEnum};
use corais_core::Result;
use corais_core::io::instance_schema;
use schemars::schema_for;
use serde_json::json;

use crate::console::show;

#[derive(Clone, Copy, ValueEnum)]
enum File {
    Instance,
    Experiment,
    Train,
    Sweep,
    Simulation,
    Prototype,
    Scheduler,
    Edge,
}

#[derive(Args)]
pub(crate) struct Schema {
    /// The kind of file
    file: File,
}

impl Schema {
    pub fn execute(self) -> Result<()> {
        let (schema, kind) = match self.file {
            File::Instance => (instance_schema(), None),
            File::Experiment => (schema_for!(corais_bench::Experiment), Some("evaluation")),
            File::Train => (schema_for!(corais_train::TrainConfig), Some("train")),
            File::Sweep => (schema_for!(crate::sweep::SweepConfig), Some("sweep")),
            File::Simulation => (schema_for!(corais_edge::Simulation), Some("simulation")),
            File::Prototype => (schema_for!(crate::system::prototype::PrototypeConfig), Some("prototype")),
            File::Scheduler => (schema_for!(corais_edge::SchedulerConfig), Some("scheduler")),
            File::Edge => (schema_for!(corais_edge::EdgeConfig), Some("edge")),
        };
        let mut schema = schema.to_value();
        if let Some(kind) = kind {
            schema["properties"]["kind"] = json!({"const": kind, "description": "What the file describes."});
            schema["properties"]["base"] =
                json!({"type": "string", "description": "An experiment to take the other keys from."});
        }
        show(format!("{schema:#}"))
    }
}
