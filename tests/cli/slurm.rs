//! Sweeps against stand-ins for Slurm's commands.

use std::os::unix::fs::PermissionsExt;

use super::*;

/// `sbatch` runs its array at once, and `squeue` fails the first time that it is asked.
fn sweep(desk: &Desk, more: &str) -> (Option<i32>, String) {
    let scripts = [
        ("scontrol", "echo 'MaxArraySize            = 2'"),
        ("squeue", "test -e asked || { touch asked; echo 'Socket timed out' >&2; exit 1; }"),
        (
            "sbatch",
            "while [ \"${1#--}\" != \"$1\" ]; do case $1 in --array=*) last=${1##*-};; esac; shift; done; echo $last >> arrays\n\
             for task in $(seq 0 $last); do SLURM_ARRAY_TASK_ID=$task sh \"$@\" >/dev/null 2>&1; done; echo $((40 + $(wc -l < arrays)))",
        ),
    ];
    for (name, script) in scripts {
        desk.write(name, format!("#!/bin/sh\n{script}\n"));
        std::fs::set_permissions(desk.path(name), std::fs::Permissions::from_mode(0o755)).unwrap();
    }
    desk.write("sweep.yaml", "kind: sweep\ntrain: train.yaml\nevaluate: small.yaml\nseeds: [1, 2, 3]\n");
    let path = format!("{}:{}", desk.0.path().display(), std::env::var("PATH").unwrap());
    let output =
        desk.command(&format!("sweep sweep.yaml --out out --slurm --wait {more}")).env("PATH", path).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn arrays_fit_the_cluster_and_waiting_outlives_a_failed_question() {
    let desk = Desk::new();
    let (status, said) = sweep(&desk, "--set slurm.gpus=1 --set slurm.cpus=4");
    assert!(status == Some(0) && desk.read("arrays") == "1\n0\n1\n0\n", "{said}");
    assert!(
        ["Slurm job 44", "Socket timed out", "`slurm.gpus` is 1", "`slurm.cpus` is 4"]
            .iter()
            .all(|text| said.contains(text)),
        "{said}"
    );
}

#[test]
fn nothing_is_submitted_for_a_back_end_that_cannot_run() {
    let desk = Desk::new();
    for (more, hint) in
        [("--backend cdua", "`cuda`"), ("--backend flex,flex:1", "flex:1"), ("--set slurm.cpus=0", "slurm.cpus")]
    {
        let (status, said) = sweep(&desk, more);
        assert!(status == Some(2) && said.contains(hint) && !desk.path("arrays").exists(), "{said}");
    }
}

#[test]
fn tasks_get_the_external_programs_that_they_use() {
    let desk = Desk::new();
    desk.write("mine.sh", "#!/bin/sh\nwhile read line; do echo '{\"assignment\": null}'; done");
    std::fs::set_permissions(desk.path("mine.sh"), std::fs::Permissions::from_mode(0o755)).unwrap();
    let methods = r#"--set set={"evaluate.methods":["corais:1","mine"]}"#;
    let (status, said) = sweep(&desk, &format!("{methods} --external mine=./mine.sh --external idle=./mine.sh"));
    assert!(status == Some(0) && said.contains("no method is `idle`") && !said.contains("`mine`"), "{said}");
}
