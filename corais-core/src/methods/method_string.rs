//! A method string, taken apart.

use std::fmt;

/// `name:argument+search:budget`, or `search@` and another method, whose time it gets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Method<'a> {
    /// Whether it is a search on the time of the method that the other fields describe.
    pub is_paced_search: bool,
    /// The first stage's name.
    pub name: &'a str,
    /// What stands after its colon.
    pub argument: Option<&'a str>,
    /// The name and the argument of each stage after a `+`.
    pub later: Vec<(&'a str, Option<&'a str>)>,
}

impl<'a> Method<'a> {
    /// Any text has this form; a registry says whether it names anything.
    pub fn parse(text: &'a str) -> Self {
        let paced = text.strip_prefix("search@");
        let stage = |stage: &'a str| stage.split_once(':').map_or((stage, None), |(name, rest)| (name, Some(rest)));
        let mut stages = paced.unwrap_or(text).split('+').map(str::trim).map(stage);
        let (name, argument) = stages.next().unwrap_or_default();
        Self { is_paced_search: paced.is_some(), name, argument, later: stages.collect() }
    }

    /// The method whose time a `search@M` gets.
    pub fn pacer(&self) -> Option<String> {
        self.is_paced_search.then(|| Self { is_paced_search: false, ..self.clone() }.to_string())
    }

    /// Every stage, in order.
    pub fn stages(&self) -> impl Iterator<Item = (&'a str, Option<&'a str>)> {
        [(self.name, self.argument)].into_iter().chain(self.later.iter().copied())
    }
}

impl fmt::Display for Method<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stage =
            |(name, argument): (&str, Option<&str>)| argument.map_or(name.to_owned(), |it| format!("{name}:{it}"));
        let prefix = if self.is_paced_search { "search@" } else { "" };
        write!(f, "{prefix}{}", self.stages().map(stage).collect::<Vec<_>>().join("+"))
    }
}
