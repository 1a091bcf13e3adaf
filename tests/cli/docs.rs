use super::*;

/// Each page's `sh` blocks run in order in an empty folder. Slow commands stand in `console` blocks.
#[cfg(unix)]
#[test]
fn the_quick_commands_of_the_manual_work() {
    let binary = PathBuf::from(env!("CARGO_BIN_EXE_corais"));
    let path = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let pages = std::fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut blocks = 0;
    for page in pages
        .chain([format!("{ROOT}/README.md").into()])
        .filter(|page| page.extension().is_some_and(|ending| ending == "md"))
    {
        let text = std::fs::read_to_string(&page).unwrap();
        let folder = tempfile::tempdir().unwrap();
        for script in text.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap()) {
            let output =
                Command::new("sh").args(["-ec", script]).env("PATH", &path).current_dir(&folder).output().unwrap();
            assert!(
                output.status.success(),
                "{}:\n{script}{}",
                page.display(),
                String::from_utf8_lossy(&output.stderr)
            );
            blocks += 1;
        }
        for link in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
            .filter(|link| !link.starts_with("http"))
        {
            assert!(page.with_file_name(link).exists() || link.is_empty(), "{}: {link}", page.display());
        }
    }
    assert!(blocks >= 8);
}
