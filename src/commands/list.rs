//! `corais list`.

use corais_core::Result;
use corais_model::Backend;

use crate::assets;
use crate::cli::Context;
use crate::console::show;
use crate::settings::{Kind, Settings};

pub(crate) fn execute(context: &Context) -> Result<()> {
    let about = |settings: &Settings| {
        settings.document.get("about").and_then(|text| text.as_str()).unwrap_or_default().to_owned()
    };
    let mut experiments = Vec::new();
    for name in assets::names(assets::EXPERIMENTS) {
        let settings = Settings::open(name, &[])?;
        if !assets::names(assets::MODELS).any(|model| name.strip_prefix("train-") == Some(model)) {
            experiments.push((
                name.to_owned(),
                format!("[{}] {}", settings.kind.unwrap_or(Kind::Evaluation).command(), about(&settings)),
            ));
        }
    }
    section("Experiments, each with its command", experiments)?;
    let registry = context.app.registry("flex")?;
    section("Methods", registry.methods().map(|method| (method.usage.clone(), method.about.clone())).collect())?;
    let model = |name: &str| Ok((name.to_owned(), about(&Settings::open(&format!("train-{name}"), &[])?)));
    section(
        "Models; `corais train train-NAME` makes each again",
        assets::names(assets::MODELS).map(model).collect::<Result<_>>()?,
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
