//! The built-in experiments are embedded, so a change to one must rebuild the module.

fn main() {
    println!("cargo::rerun-if-changed=../experiments");
}
