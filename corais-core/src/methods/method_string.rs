//! A method string, taken apart.

use std::fmt;

/// `name:argument+search:budget`, or `search@` and another method, whose time it gets. `genetic@` and `swarm@` do too.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Method {
    /// The whole of it, as it was written.
    pub text: String,
    /// Whether it is a search on the time of the method that the other fields describe.
    pub is_paced_search: bool,
    /// The first stage's name.
    pub name: String,
    /// What stands after its colon.
    pub argument: Option<String>,
    /// The name and the argument of each stage after a `+`.
    pub later: Vec<(String, Option<String>)>,
}

/// The methods that can be given another method's time.
const PACED: [&str; 3] = ["search", "genetic", "swarm"];

/// The search, and the row whose time it gets.
fn split_paced(text: &str) -> Option<(&str, &str)> {
    text.split_once('@').filter(|(search, _)| PACED.contains(search))
}

impl Method {
    /// Any text has this form; a registry says whether it names anything.
    pub fn parse(text: &str) -> Self {
        let paced = split_paced(text).map(|(_, pacer)| pacer);
        let stage = |stage: &str| match stage.split_once(':') {
            Some((name, argument)) => (name.to_owned(), Some(argument.to_owned())),
            None => (stage.to_owned(), None),
        };
        let mut stages = paced.unwrap_or(text).split('+').map(str::trim).map(stage);
        let (name, argument) = stages.next().unwrap_or_default();
        Self { text: text.to_owned(), is_paced_search: paced.is_some(), name, argument, later: stages.collect() }
    }

    /// The row whose time a `search@M` gets.
    pub fn pacer(&self) -> Option<&str> {
        split_paced(&self.text).map(|(_, pacer)| pacer.trim())
    }

    /// The search that gets that time.
    pub fn paced_search(&self) -> Option<&str> {
        split_paced(&self.text).map(|(search, _)| search)
    }

    /// Every stage, in order.
    pub fn stages(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        let later = self.later.iter().map(|(name, argument)| (name.as_str(), argument.as_deref()));
        [(self.name.as_str(), self.argument.as_deref())].into_iter().chain(later)
    }

    /// The same method with another first stage.
    #[must_use]
    pub fn starting_with(&self, name: &str, argument: Option<&str>) -> Self {
        let stage =
            |(name, argument): (&str, Option<&str>)| argument.map_or(name.to_owned(), |it| format!("{name}:{it}"));
        let stages: Vec<String> = [(name, argument)].into_iter().chain(self.stages().skip(1)).map(stage).collect();
        let prefix = self.paced_search().map_or(String::new(), |search| format!("{search}@"));
        Self::parse(&(prefix + &stages.join("+")))
    }

    /// What it shares with the methods that differ from it only in their last budget.
    pub fn family(&self) -> String {
        match &self.later[..] {
            _ if self.is_paced_search => self.paced_search().unwrap_or_default().into(),
            [] if self.argument.as_deref() == Some("aware") => self.text.clone(),
            [] => self.name.clone(),
            [.., (_, budget)] => self.text.trim_end_matches(budget.as_deref().unwrap_or_default()).to_owned(),
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
