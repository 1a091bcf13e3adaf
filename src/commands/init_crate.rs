//! `corais init --crate`: a project of the user's own, which depends on corais.

use std::path::Path;

use corais_core::io::write_atomic;
use corais_core::{Error, Result, require};

const OWN_MANIFEST: &str = include_str!("../../Cargo.toml");
const MAIN: &str = include_str!("../../examples/network.rs");
const RECIPE: &str = include_str!("../../examples/network.yaml");
const FEATURES: [&str; 6] = ["cuda", "highs", "metal", "rocm", "vulkan", "wgpu"];

const HEADER: &str = "//! Your own network and metric, with the whole `corais` command line:
//!
//! `cargo run --release -- train train.yaml --out runs/mine`
//!
//! `cargo run --release -- run compare.yaml`
";

const ALLOCATOR: &str = "
// Training allocates many small tensors, which this allocator makes faster.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
";

const COMPARISON: &str = "about: Your network beside its untrained control, the paper's network and a rule
instances: 100
cases:
  - generator: {scale: [10, 5, 100]}
models: {mine: runs/mine}
methods: [mine:100, untrained-mine:100, corais:100, earliest]
metrics: [gap, frugal, time]
";

/// Writes the project into `folder`. `source` is a checkout of corais or a git URL; by default it is the checkout
/// that this program was built from.
pub(super) fn write(folder: &Path, source: Option<&str>) -> Result<()> {
    let is_free = !folder.exists() || folder.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    require!(is_free, "{} exists already, and is no empty folder; give another name", folder.display());
    let name = package_name(folder)?;
    let source = source.unwrap_or(env!("CARGO_MANIFEST_DIR"));
    let checkout = (!source.contains("://")).then(|| checkout_at(source)).transpose()?;
    // JSON's strings are valid in TOML too.
    let dependency = match &checkout {
        Some(path) => format!("path = {}", serde_json::json!(path.to_string_lossy())),
        None => format!("git = {}", serde_json::json!(source)),
    };

    let code: String = MAIN.split_inclusive('\n').skip_while(|line| line.starts_with("//!")).collect();
    let mut files = vec![
        ("Cargo.toml", manifest(&name, &dependency).into_bytes()),
        ("src/main.rs", [HEADER, &code, ALLOCATOR].concat().into_bytes()),
        ("train.yaml", RECIPE.replace("network.rs", "src/main.rs").into_bytes()),
        ("compare.yaml", COMPARISON.into()),
        (".gitignore", "/runs\n/target\n".into()),
    ];
    // The lock file keeps the versions that corais is tested with, and the config lets CUDA build with any toolkit.
    for name in ["Cargo.lock", ".cargo/config.toml"] {
        files.extend(checkout.as_ref().and_then(|path| std::fs::read(path.join(name)).ok()).map(|bytes| (name, bytes)));
    }
    files.into_iter().try_for_each(|(name, bytes)| write_atomic(&folder.join(name), bytes))
}

fn checkout_at(path: &str) -> Result<std::path::PathBuf> {
    let found = std::path::absolute(path).ok().filter(|path| path.join("src/app.rs").is_file());
    found.ok_or_else(|| {
        Error::input(format!("{path} is no checkout of corais; give one, or its git URL, with --source"))
    })
}

/// The folder's name, as Cargo accepts it. The prefix keeps it apart from every crate that corais depends on.
fn package_name(folder: &Path) -> Result<String> {
    let folder = std::path::absolute(folder).map_err(Error::writing(folder))?;
    let name = folder.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    Ok(["corais", "with"].into_iter().chain(words).collect::<Vec<_>>().join("-"))
}

fn manifest(name: &str, dependency: &str) -> String {
    let features: String = FEATURES.iter().map(|name| format!("{name} = [\"corais/{name}\"]\n")).collect();
    let mut is_in_profile = false;
    let of_profile = |line: &&str| {
        is_in_profile = if line.starts_with('[') { line.starts_with("[profile.release") } else { is_in_profile };
        is_in_profile
    };
    let profile: String = OWN_MANIFEST.split_inclusive('\n').filter(of_profile).collect();
    format!(
        r#"[package]
name = "{name}"
version = "0.1.0"
edition = "2024"

[workspace]

[dependencies]
corais = {{ {dependency} }}
mimalloc = "0.1"
serde = {{ version = "1", features = ["derive"] }}

[features]
{features}
# Cargo reads profiles only from the top-level package, so this is a copy of the one in corais. It optimises only the
# crates that do arithmetic, which makes the first build far shorter. Always build with --release.
{profile}
[profile.release.package.{name}]
opt-level = 3
"#
    )
}
