//! Lists the experiments, models, cases and stored sweeps that the binary embeds.

use std::path::Path;

fn main() -> std::io::Result<()> {
    let tables = [
        ("EXPERIMENTS", &["experiments", "experiments/models"][..], "yaml"),
        ("MODELS", &["models"], "safetensors"),
        ("CURVES", &["models"], "csv"),
        ("SWEEPS", &["datasets/sweeps"], "csv"),
        ("CASES", &["datasets/cases"], "jsonl"),
    ];
    let mut code = String::new();
    for (constant, folders, ending) in tables {
        code += &format!("const {constant}: &[(&str, &[u8])] = &[\n");
        for folder in folders {
            println!("cargo::rerun-if-changed={folder}");
            let mut paths =
                std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
            paths.sort_by_key(|path| path.with_extension(""));
            paths.retain(|path| !path.to_string_lossy().contains(".answers."));
            for path in paths.iter().filter(|path| path.extension().is_some_and(|found| found == ending)) {
                let (name, path) = (path.file_stem().unwrap_or_default(), format!("/{}", path.display()));
                code += &format!("    ({name:?}, include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))),\n");
            }
        }
        code += "];\n";
    }
    std::fs::write(Path::new(&std::env::var_os("OUT_DIR").unwrap_or_default()).join("embedded.rs"), code)
}
