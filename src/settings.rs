//! Opening an experiment: a built-in name or a file, with its `base` and the user's overrides.

use std::path::{Path, PathBuf};

use corais_bench::Experiment;
use corais_core::io::{Document, FolderLock, from_value};
use corais_core::{Error, Result, require};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::assets;

/// What a YAML file describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    Evaluation,
    Train,
    Sweep,
    Simulation,
    Prototype,
    Scheduler,
    Edge,
}

impl Kind {
    pub fn command(self) -> &'static str {
        match self {
            Self::Evaluation | Self::Prototype => "run",
            Self::Train => "train",
            Self::Sweep => "sweep",
            Self::Simulation => "simulate",
            Self::Scheduler => "scheduler",
            Self::Edge => "edge",
        }
    }
}

#[derive(Clone)]
pub(crate) struct Settings {
    /// The built-in name, or the file's name without its ending.
    pub name: String,
    /// Without one, the command decides.
    pub kind: Option<Kind>,
    pub document: Document,
}

impl Settings {
    pub fn open(source: &str, overrides: &[String]) -> Result<Self> {
        let mut document = with_base(source, Path::new(""), 0)?;
        for assignment in overrides {
            document.apply(assignment)?;
        }
        let kind = document.take("kind").map(|kind| from_value(&kind)).transpose();
        let kind = kind.map_err(|error| error.at(format!("{source}: kind")))?;
        let name = Path::new(source).file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { name, kind, document })
    }

    pub fn set_backend(&mut self, backend: Option<&str>) -> Result<()> {
        backend.map_or(Ok(()), |backend| self.document.set("backend", backend.into()))
    }

    pub fn typed<T: DeserializeOwned>(&self, wanted: Kind) -> Result<T> {
        match self.kind.filter(|kind| *kind != wanted) {
            Some(kind) => Err(Error::input(format!(
                "{0} is another kind of experiment; use `corais {1} {0}`",
                self.document.origin(),
                kind.command()
            ))),
            None => self.document.typed(),
        }
    }

    fn unresolved_evaluation(&self) -> Result<Experiment> {
        let mut experiment: Experiment = self.typed(Kind::Evaluation)?;
        if experiment.name.is_empty() {
            experiment.name.clone_from(&self.name);
        }
        Ok(experiment)
    }

    /// The evaluation, with what it includes.
    pub fn evaluation(&self) -> Result<Experiment> {
        let origin = self.document.origin();
        let open = |source: &str| Self::open(&beside(source, folder_of(origin)), &[])?.unresolved_evaluation();
        self.unresolved_evaluation()?.resolve(&open).map_err(|error| error.at(origin))
    }

    /// `runs/NAME`, numbered if that is taken and the caller does not mean to `reuse` the latest.
    pub fn default_folder(&self, reuse: bool) -> PathBuf {
        let folder = |number: u64| {
            Path::new("runs").join(if number == 1 { self.name.clone() } else { format!("{}-{number}", self.name) })
        };
        let free = (1..).find(|number| !FolderLock::holds_files(&folder(*number))).unwrap_or(1);
        folder(if reuse { (free - 1).max(1) } else { free })
    }
}

pub(crate) fn folder_of(source: &str) -> &Path {
    Path::new(source).parent().unwrap_or(Path::new(""))
}

/// A file that another names is looked for beside that one first.
pub(crate) fn beside(source: &str, folder: &Path) -> String {
    let near = folder.join(source);
    if near.is_file() { near.display().to_string() } else { source.to_owned() }
}

fn with_base(source: &str, folder: &Path, depth: usize) -> Result<Document> {
    require!(depth <= 8, "{source}: `base` nests too deep; check that no file is its own base");
    let source = &beside(source, folder);
    let mut document = match assets::find("experiment", assets::EXPERIMENTS, source)? {
        Some(bytes) => Document::parse(source, &String::from_utf8_lossy(bytes))?,
        None => Document::read(Path::new(source))?,
    };
    if let Some(base) = document.take("base") {
        let base: String = from_value(&base).map_err(|error| error.at(format!("{source}: base")))?;
        document.inherit(with_base(&base, folder_of(source), depth + 1)?);
    }
    Ok(document)
}

/// Where and how a result was made.
pub(crate) fn provenance() -> Value {
    let cpu_info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let cpu = cpu_info.lines().find(|line| line.starts_with("model name")).and_then(|line| line.split_once(": "));
    let arguments = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    json!({
        "corais": env!("CARGO_PKG_VERSION"),
        "arguments": arguments.collect::<Vec<_>>(),
        "started_unix_seconds": std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs(),
        "system": format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
        "cpu": cpu.map(|(_, name)| name),
        "threads": rayon::current_num_threads(),
    })
}
