//! `corais list`.

use corais_bench::Experiment;
use corais_bench::parts::RunKind;
use corais_core::Result;
use corais_edge::Simulation;
use corais_model::Backend;

use crate::console::show;
use crate::context::Context;
use corais_lab::{Kind, Settings};

pub(crate) fn execute(context: &Context) -> Result<()> {
    let about = |settings: &Settings| {
        settings.document.get("about").and_then(|text| text.as_str()).unwrap_or_default().to_owned()
    };
    let shipped = context.catalogue.shipped;
    let mut experiments = Vec::new();
    for name in shipped.experiments.names() {
        let settings = context.open(name, &[])?;
        if !shipped.models.names().any(|model| name.strip_prefix("train-") == Some(model)) {
            experiments.push((
                name.to_owned(),
                format!("[{}] {}", settings.kind.unwrap_or(Kind::Evaluation).command(), about(&settings)),
            ));
        }
    }
    section("Experiments, each with its command", experiments)?;
    let registry = context.catalogue.registry("flex")?;
    section("Methods", registry.methods().map(|method| (method.usage.clone(), method.about.clone())).collect())?;
    let algorithms = context.catalogue.algorithms.list().map(|(name, about)| (name.to_owned(), about.to_owned()));
    section("Training algorithms", algorithms.collect())?;
    for (title, built_in, is_for_batches) in [
        ("Metrics of experiments", Experiment::LAYOUT.metric_list(), true),
        ("Metrics of simulations", Simulation::LAYOUT.metric_list(), false),
    ] {
        let own = registry.metrics().iter().filter(|(_, metric)| metric.is_for_batches() == is_for_batches);
        section(title, built_in.into_iter().chain(own.map(|(name, _)| (name.clone(), "your own".into()))).collect())?;
    }
    let model = |name: &str| Ok((name.to_owned(), about(&context.open(&format!("train-{name}"), &[])?)));
    section(
        "Models; `corais train train-NAME` makes each again",
        shipped.models.names().map(model).collect::<Result<_>>()?,
    )?;
    let backend = |(name, compiled, about): (&str, bool, &str)| {
        (name.to_owned(), if compiled { about.to_owned() } else { format!("{about} (needs --features {name})") })
    };
    section("Back ends", Backend::all().map(backend).collect())
}

fn section(title: &str, rows: Vec<(String, String)>) -> Result<()> {
    let width = rows.iter().map(|row| row.0.len()).max().unwrap_or(0);
    let lines: Vec<String> = rows.iter().map(|(name, about)| format!("  {name:width$}  {about}\n")).collect();
    show(format!("{title}\n{}", lines.concat()))
}
