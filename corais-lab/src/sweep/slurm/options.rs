//! The user's options for sbatch, beside ours. sbatch lets the last of two win, and says nothing.

use corais_core::{Error, Result, require};

use crate::sweep::config::SlurmConfig;

/// One of sbatch's options that bears on ours.
struct Known {
    long: &'static str,
    short: Option<char>,
    /// sbatch takes any start of a name that no other option shares. This is the shortest.
    shortest: usize,
}

const fn known(long: &'static str, short: Option<char>, shortest: usize) -> Known {
    Known { long, short, shortest }
}

const KNOWN: [Known; 17] = [
    known("array", Some('a'), 2),
    known("chdir", Some('D'), 2),
    known("clusters", Some('M'), 7),
    known("cpus-per-task", Some('c'), 10),
    known("dependency", Some('d'), 3),
    known("gpus", Some('G'), 4),
    known("gres", None, 4),
    known("job-name", Some('J'), 1),
    known("no-requeue", None, 4),
    known("open-mode", None, 2),
    known("output", Some('o'), 2),
    known("partition", Some('p'), 4),
    known("quiet", Some('Q'), 3),
    known("test-only", None, 2),
    known("time", Some('t'), 4),
    known("wait", Some('W'), 4),
    known("wrap", None, 2),
];
/// The short options that take no value, and so may stand before another in one word.
const SWITCHES: &str = "HOsv";

/// One option with its value, in the one or two words that the user wrote.
struct Given<'a> {
    /// Its full name, if it is known.
    name: &'a str,
    value: &'a str,
    words: &'a [String],
}

fn parse(mut words: &[String]) -> Result<Vec<Given<'_>>> {
    let mut options = Vec::new();
    while let Some(word) = words.first() {
        let (name, value) = if let Some(long) = word.strip_prefix("--").filter(|long| !long.is_empty()) {
            let (name, value) = long.split_once('=').map_or((long, None), |(name, value)| (name, Some(value)));
            let found = KNOWN.iter().find(|known| known.long.starts_with(name) && name.len() >= known.shortest);
            (found.map_or(name, |known| known.long), value)
        } else if let Some(short) = word.strip_prefix('-').filter(|short| !["", "-"].contains(short)) {
            let mut letters = short.trim_start_matches(|letter| SWITCHES.contains(letter)).chars();
            let letter = letters.next();
            let found = KNOWN.iter().find(|known| letter.is_some() && known.short == letter);
            (found.map_or("", |known| known.long), Some(letters.as_str()).filter(|value| !value.is_empty()))
        } else {
            return Err(Error::input(format!(
                "`{word}` is no option, so sbatch would take it for the script; write --NAME=VALUE"
            )));
        };
        require!(!name.contains(' '), "`{word}` reaches sbatch as one word; write --NAME=VALUE");
        let next = words.get(1).filter(|next| value.is_none() && !next.starts_with('-'));
        let (own, rest) = words.split_at(1 + usize::from(next.is_some()));
        options.push(Given { name, value: value.or(next.map(String::as_str)).unwrap_or_default().trim(), words: own });
        words = rest;
    }
    Ok(options)
}

/// Slurm makes no folder for a log, and fails a job without a word if there is none.
fn has_folder(log: &str) -> bool {
    let folder = std::path::Path::new(log).parent().unwrap_or("".as_ref());
    folder.as_os_str().is_empty() || folder.to_string_lossy().contains('%') || folder.is_dir()
}

/// What a sweep's `slurm` key asks of every job.
#[derive(Default)]
pub(crate) struct Options {
    /// All but the dependencies and the clusters.
    pub(super) arguments: Vec<String>,
    dependencies: Vec<String>,
    /// The clusters to choose from, with commas between them.
    pub(super) clusters: Option<String>,
    /// Whether `options` asks for GPUs, in place of `gpus` or beside it.
    pub(super) asks_for_gpus: bool,
    pub warnings: Vec<String>,
}

impl Options {
    /// An option is merged with ours where it can be. Else it wins with a warning, or is refused if a sweep cannot
    /// work under it.
    pub fn new(config: &SlurmConfig) -> Result<Self> {
        Self::merged(config).map_err(|error| error.at("slurm.options"))
    }

    fn merged(config: &SlurmConfig) -> Result<Self> {
        let time = config.time.as_ref().map(|time| time.as_str().map_or(time.to_string(), str::to_owned));
        let gpus = (config.gpus > 0).then(|| format!("gpu:{}", config.gpus));
        let keys = [
            ("partition", "partition", config.partition.clone()),
            ("gres", "gpus", gpus.clone()),
            ("cpus-per-task", "cpus", config.cpus.map(|count| count.to_string())),
            ("time", "time", time),
        ];
        let arguments = keys.iter().filter_map(|(name, _, value)| Some(format!("--{name}={}", value.as_ref()?)));
        let clusters = ["SBATCH_CLUSTERS", "SLURM_CLUSTERS"].iter().find_map(|name| std::env::var(name).ok());
        let clusters = clusters.filter(|names| !names.is_empty());
        let mut options = Self { arguments: arguments.collect(), clusters, ..Self::default() };
        for Given { name, value, words } in parse(&config.options)? {
            let written = words.join(" ");
            let refusal = |reason: &str| Err(Error::input(format!("`{written}` {reason}")));
            let is_for_gpus = name.starts_with("gpus") || (name == "gres" && value.contains("gpu"));
            options.asks_for_gpus |= is_for_gpus;
            match (name, &gpus) {
                ("array", _) => {
                    return refusal(
                        "would replace the sweep's own array; to limit how many tasks run at once, give `slurm.max_parallel`",
                    );
                }
                ("wrap", _) => return refusal("would replace the sweep's script; leave it out"),
                ("quiet" | "test-only", _) => return refusal("keeps sbatch from giving the job's id; leave it out"),
                ("wait", _) => return refusal("keeps the job's id back until it has ended; use `corais sweep --wait`"),
                ("dependency", _) if value.contains('?') => {
                    return refusal(
                        "cannot be joined with the evaluations' wait for the trainings; use `,` in place of `?`",
                    );
                }
                ("dependency", _) => options.dependencies.push(value.to_owned()),
                ("clusters", _) => options.clusters = Some(value.to_owned()),
                ("gres", Some(gpus)) if !is_for_gpus => options.arguments.push(format!("--gres={gpus},{value}")),
                _ => {
                    options.arguments.extend_from_slice(words);
                    let key = keys.iter().find(|key| key.0 == name && key.2.is_some());
                    options.warnings.extend(key.map(|(_, key, _)| {
                        format!("`slurm.{key}` has no effect: `{written}` in `slurm.options` replaces it")
                    }));
                    if name == "chdir" {
                        options
                            .warnings
                            .push(format!("under `{written}` the jobs look for every relative path in that folder"));
                    }
                    if name == "output" && !has_folder(value) {
                        options
                            .warnings
                            .push(format!("`{written}` names a folder that is not here; a job fails without it"));
                    }
                    if ["output", "open-mode", "job-name", "no-requeue"].contains(&name) {
                        let own = name.trim_start_matches("no-");
                        options
                            .warnings
                            .push(format!("`{written}` in `slurm.options` replaces the sweep's own --{own}"));
                    }
                }
            }
        }
        Ok(options)
    }

    /// The one option that makes a job wait for these, and for whatever the user has named.
    pub(super) fn dependency(&self, awaited: &[u64]) -> Option<String> {
        let ids: String = awaited.iter().map(|id| format!(":{id}")).collect();
        let own = (!ids.is_empty()).then(|| format!("afterany{ids}"));
        let all: Vec<&str> = own.iter().chain(&self.dependencies).map(String::as_str).collect();
        (!all.is_empty()).then(|| format!("--dependency={}", all.join(",")))
    }
}
