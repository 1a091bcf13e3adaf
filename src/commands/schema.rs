//! `corais schema`.

use clap::Args;
use clap::builder::PossibleValuesParser;
use corais_core::Result;
use corais_lab::Kind;

use crate::console::show;

#[derive(Args)]
pub(crate) struct Schema {
    /// The kind of file
    #[arg(value_parser = PossibleValuesParser::new(["instance"].into_iter().chain(Kind::ALL.map(Kind::schema_name))))]
    file: String,
}

impl Schema {
    pub fn execute(self) -> Result<()> {
        show(format!("{:#}", corais_lab::schema(Kind::ALL.into_iter().find(|kind| kind.schema_name() == self.file))))
    }
}
