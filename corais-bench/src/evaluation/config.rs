//! The keys of an evaluation experiment.

use std::collections::HashSet;
use std::fmt::Display;
use std::hash::Hash;
use std::path::{Path, PathBuf};

use corais_core::io::check_version;
use corais_core::{
    Edge, Error, FigureConfig, FigureKind, GeneratorConfig, Instance, MethodEntry, MetricName, ModelChoice, Objective,
    Registry, Result, Seed, TableStyle, Verdict, require, unknown_name,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ordering::Ordering;

/// One table, in which each method meets each case; or several, through `include`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Experiment {
    /// The format's version.
    pub version: u32,
    /// Names its table and figure files; the file's own name if left out.
    pub name: String,
    /// One line, which titles the table.
    pub about: String,
    /// What a reader of the table should know.
    pub notes: Vec<String>,
    /// Decides the test instances and the methods' samples.
    pub seed: u64,
    /// Instances in each case: 100 if left out, or all of a file. It overrides included experiments.
    pub instances: Option<usize>,
    /// Multiplies every count of instances, in included experiments too.
    pub instances_factor: f64,
    /// Where networks run.
    pub backend: String,
    /// The table's columns.
    pub cases: Vec<Case>,
    /// The table's rows. `search@M` is a search that gets the time that the row M took; so are `genetic@M` and
    /// `swarm@M`.
    #[serde(with = "corais_core::method_list")]
    #[schemars(with = "Vec<MethodEntry>")]
    pub methods: Vec<String>,
    /// What methods are to lower, and what gaps refer to: a weighted sum of metrics. By default it is the makespan.
    /// It overrides included experiments.
    #[serde(skip_serializing_if = "Objective::is_default")]
    pub objective: Objective,
    /// Slow methods whose rows come from stored datasets, on the instances that those hold.
    pub stored: Vec<String>,
    /// On how many instances of each case the stored methods run when they are recomputed.
    pub stored_instances: usize,
    /// Run the stored methods now.
    pub recompute: bool,
    /// The model of each network, by method name or `*`: a file or a shipped model's name.
    pub models: ModelChoice,
    /// The method that gives the reference for an instance with none stored.
    pub reference: String,
    /// A folder from `corais references`, to use beside the built-in datasets.
    pub datasets: Option<PathBuf>,
    /// Show the table a second time, with gaps against this method.
    pub also_against: Option<String>,
    /// The columns of each case: such as `gap`, `cost`, `time` or `missed`. `corais list` shows them all.
    pub metrics: Vec<MetricName>,
    /// How the table looks.
    #[serde(skip_serializing_if = "TableStyle::is_default")]
    #[doc(hidden)]
    pub table: TableStyle,
    /// Show the paper's figures beside ours, where it has the same scale and method.
    pub paper: bool,
    /// What to draw.
    pub figures: Vec<FigureConfig>,
    /// Shipped models whose learning curves the report shows.
    pub curves: Vec<String>,
    /// Built-in sweeps whose stored rows the report shows.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sweeps: Vec<String>,
    /// Simulations to run after it, whose tables and figures join its report: built-in names or YAML files.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub simulations: Vec<String>,
    /// Claims that the report opens with, each judged from the rows.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub verdicts: Vec<Verdict>,
    /// Other experiments to run with this one: built-in names or YAML files.
    pub include: Vec<String>,
    /// The same, written in place.
    pub parts: Vec<Experiment>,
    /// Where a resolved config came from. It is ignored on reading.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub provenance: Option<serde_json::Value>,
    /// What `include` has overridden.
    #[serde(skip)]
    pub(crate) overridden: Vec<String>,
}

impl Default for Experiment {
    fn default() -> Self {
        Self {
            version: 1,
            name: String::new(),
            about: String::new(),
            notes: Vec::new(),
            seed: 1,
            instances: None,
            instances_factor: 1.0,
            backend: "flex".into(),
            cases: Vec::new(),
            methods: Vec::new(),
            objective: Objective::default(),
            stored: Vec::new(),
            stored_instances: 10,
            recompute: false,
            models: ModelChoice::new(),
            reference: "search:1000000".into(),
            datasets: None,
            also_against: None,
            metrics: ["gap", "cost", "time", "time-deviation"].map(MetricName).into(),
            table: TableStyle::default(),
            paper: false,
            figures: vec![FigureConfig::of_kind(FigureKind::GapTime)],
            curves: Vec::new(),
            sweeps: Vec::new(),
            simulations: Vec::new(),
            verdicts: Vec::new(),
            include: Vec::new(),
            parts: Vec::new(),
            provenance: None,
            overridden: Vec::new(),
        }
    }
}

/// A set of instances.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Case {
    /// Its heading; made from the scale or the file if left out.
    pub label: String,
    /// How its instances are generated.
    pub generator: GeneratorConfig,
    /// Read them from this file instead.
    pub file: Option<PathBuf>,
    /// At most this many of them, before `instances_factor`.
    pub at_most: Option<usize>,
    /// Models for this case alone.
    pub models: ModelChoice,
    /// Fixed edges in place of the generated region. The report then shows each edge's load.
    pub edges: Vec<Edge>,
    /// Orderings of those edges to test, such as `requests: C >= B > A` or `time: A = B = C`.
    pub claims: Vec<String>,
}

impl Experiment {
    /// Replaces `include` by the experiments that `open` finds, fills in labels, and checks it all.
    pub fn resolve(self, open: &dyn Fn(&str) -> Result<Experiment>) -> Result<Self> {
        let resolved = self.resolve_at(open, 0)?;
        let names: Vec<&str> = resolved.tables().iter().map(|table| &table.name[..]).collect();
        require!(
            !names.is_empty(),
            "there is nothing to run; give `cases` and `methods`, as in the file that `corais init` writes"
        );
        no_repeats("name", &names)?;
        no_repeats(
            "simulation",
            &Vec::from_iter(resolved.simulation_folders().into_iter().map(|it| it.1.display().to_string())),
        )?;
        Ok(resolved)
    }

    fn resolve_at(mut self, open: &dyn Fn(&str) -> Result<Experiment>, depth: usize) -> Result<Self> {
        require!(
            depth <= 3 && self.include.len() <= 32,
            "`include` nests too deep or lists over 32 experiments; check that none includes itself"
        );
        check_version(self.version, 1)?;
        self.provenance = None;
        if self.name.is_empty() {
            self.name = "experiment".into();
        }
        for name in std::mem::take(&mut self.include) {
            let mut part = open(&name)?;
            if part.seed != self.seed && part.seed != Self::default().seed {
                self.overridden
                    .push(format!("`seed` of {name} has no effect: the experiment that includes it sets the seed"));
            }
            part.seed = self.seed;
            part.instances = self.instances.or(part.instances);
            part.instances_factor *= self.instances_factor;
            if !self.objective.is_default() {
                part.objective = self.objective.clone();
            }
            part.recompute |= self.recompute;
            part.datasets = self.datasets.clone().or(part.datasets);
            part.models.extend(self.models.clone());
            self.parts.push(part);
        }
        self.parts = std::mem::take(&mut self.parts)
            .into_iter()
            .map(|part| part.resolve_at(open, depth + 1))
            .collect::<Result<_>>()?;
        let mixes_presets = self.cases.iter().any(|case| case.generator.preset != Default::default());
        for (index, case) in self.cases.iter_mut().enumerate() {
            case.resolve(mixes_presets).map_err(|error| error.at(format!("cases[{index}]")))?;
        }
        self.check().map_err(|error| if depth > 0 { error.at(&self.name) } else { error })?;
        Ok(self)
    }

    fn check(&self) -> Result<()> {
        const MOST_INSTANCES: f64 = 1e6;
        let count = self.instances.unwrap_or(100) as f64 * self.instances_factor;
        require!(
            count > 0.0 && count <= MOST_INSTANCES,
            "instances: {count} is out of range; give 1 to {MOST_INSTANCES}, counting instances_factor"
        );
        require!(
            self.cases.is_empty() == (self.methods.is_empty() && self.stored.is_empty()),
            "a table needs both `cases` and `methods`; give the other too"
        );
        for (index, verdict) in self.verdicts.iter().enumerate() {
            require!(!verdict.table.is_empty(), "verdicts[{index}]: `table` is missing; give a table's name");
        }
        require!(
            !self.draws_curves() || (!self.curves.is_empty() && self.entry("earliest").is_some()),
            "figures: the kind `learning` needs `curves`, and `earliest` among the methods; add them"
        );
        no_repeats("label", &self.case_labels())?;
        let entries = self.entries();
        MethodEntry::check_all(&entries)?;
        for (index, MethodEntry { method, .. }) in entries.iter().enumerate() {
            if let Some(pacer) = method.pacer() {
                let is_earlier =
                    self.entry(pacer).is_some_and(|it| entries[..index.min(self.methods.len())].contains(&it));
                require!(is_earlier, "methods: `{method}` needs `{pacer}` earlier in the list");
            }
        }
        match self.also_against.as_deref().filter(|name| self.entry(name).is_none()) {
            Some(name) => {
                Err(unknown_name("method", name, self.row_names().iter().map(String::as_str)).at("also_against"))
            }
            None => Ok(()),
        }
    }

    /// The experiments that have a table of their own, in order.
    #[doc(hidden)]
    pub fn tables(&self) -> Vec<&Experiment> {
        self.all_parts().into_iter().filter(|part| !part.cases.is_empty()).collect()
    }

    /// Each simulation that it or a part of it names, with its folder inside the run's.
    #[doc(hidden)]
    pub fn simulation_folders(&self) -> Vec<(&str, PathBuf)> {
        let sources = self.all_parts().into_iter().flat_map(|part| &part.simulations);
        let folder = |source: &str| Path::new("simulations").join(Path::new(source).file_stem().unwrap_or_default());
        sources.map(|source| (source.as_str(), folder(source))).collect()
    }

    /// Its objective, with the user's metrics looked up.
    pub(super) fn objective_with(&self, registry: &Registry) -> Result<Objective> {
        self.objective.with_metrics_of(registry).map_err(|error| error.at(&self.name))
    }

    /// Its methods, stored or not.
    #[doc(hidden)]
    pub fn rows(&self) -> Vec<&str> {
        self.methods.iter().chain(&self.stored).map(String::as_str).collect()
    }

    /// The same, parsed.
    #[doc(hidden)]
    pub fn entries(&self) -> Vec<MethodEntry> {
        MethodEntry::parse_all(&self.rows())
    }

    /// Everything that its other keys may call those.
    pub(super) fn row_names(&self) -> Vec<String> {
        self.entries().iter().flat_map(MethodEntry::names).collect()
    }

    pub(super) fn entry(&self, name: &str) -> Option<MethodEntry> {
        self.entries().into_iter().find(|entry| entry.names().iter().any(|own| own == name))
    }

    pub(super) fn case_labels(&self) -> Vec<String> {
        self.cases.iter().map(|case| case.label.clone()).collect()
    }

    /// Each table's cases.
    pub(super) fn all_cases(&self) -> impl Iterator<Item = (&Experiment, &Case)> {
        self.tables().into_iter().flat_map(|table| table.cases.iter().map(move |case| (table, case)))
    }

    /// How many instances one of its cases has, unless its file holds fewer.
    pub(super) fn instances_wanted(&self, case: &Case) -> usize {
        let all = if case.file.is_some() { usize::MAX } else { 100 };
        let wanted = self.instances.unwrap_or(all).min(case.at_most.unwrap_or(usize::MAX));
        (wanted as f64 * self.instances_factor).ceil().max(1.0) as usize
    }

    /// The instances of one of its cases.
    #[doc(hidden)]
    pub fn instances_of(&self, case: &Case) -> Result<Vec<Instance>> {
        const MOST_ITEMS: usize = 50_000_000;
        let count = self.instances_wanted(case);
        if let Some(path) = &case.file {
            return Ok(Instance::read_all(path)?.into_iter().take(count).collect());
        }
        let scale = case.generator.scale;
        require!(
            count.saturating_mul(scale.requests() + 5 * scale.sites()) <= MOST_ITEMS,
            "{count} instances at {scale} are too many to hold; lower `instances`"
        );
        (0..count as u64).map(|index| case.instance(self.seed, index)).collect()
    }

    /// Itself and all that it includes.
    #[doc(hidden)]
    pub fn all_parts(&self) -> Vec<&Experiment> {
        [self].into_iter().chain(self.parts.iter().flat_map(Self::all_parts)).collect()
    }

    /// Whether its own figures show its curves.
    pub(crate) fn draws_curves(&self) -> bool {
        self.figures.iter().any(|figure| figure.kind == FigureKind::Learning)
    }

    /// The models of one of its cases.
    #[doc(hidden)]
    pub fn models_of(&self, case: &Case) -> ModelChoice {
        // A model for every network overrides the ones that a built-in case names.
        let own =
            case.models.iter().filter(|(name, _)| !self.models.contains_key(*name) && !self.models.contains_key("*"));
        own.chain(&self.models).map(|(name, model)| (name.clone(), model.clone())).collect()
    }
}

impl Case {
    fn resolve(&mut self, name_preset: bool) -> Result<()> {
        if self.label.is_empty() {
            self.label = match &self.file {
                Some(path) => path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
                None if name_preset => format!("{} {}", self.generator.preset.name(), self.generator.scale),
                None => self.generator.scale.to_string(),
            };
        }
        require!(
            self.edges.is_empty() || (self.file.is_none() && self.edges.len() == self.generator.scale.edges()),
            "`edges` needs a generator whose scale has Q = {}",
            self.edges.len()
        );
        for claim in &self.claims {
            Ordering::parse(claim, &self.edges).map_err(|error| error.at("claims"))?;
        }
        self.instance(0, 0).map(drop)
    }

    fn instance(&self, seed: u64, index: u64) -> Result<Instance> {
        let generated = self.generator.build().map_err(|error| error.at("generator"))?.instance(Seed::new(seed), index);
        if self.edges.is_empty() {
            return Ok(generated);
        }
        generated.with_edges(self.edges.clone())
    }
}

pub(crate) fn no_repeats(kind: &str, names: &[impl Eq + Hash + Display]) -> Result<()> {
    let mut seen = HashSet::new();
    let repeated = names.iter().find(|name| !seen.insert(*name));
    repeated.map_or(Ok(()), |name| Err(Error::input(format!("the {kind} `{name}` appears twice; give each its own"))))
}
