//! Text as LaTeX that pdflatex sets as it was written, with no package.

use corais_core::Text;

const ACCENTED: &str = "àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßćčďěğıłńňőřśšşťůűźżžČŁŠŞŽ–—‘’“”…";
/// Each letter, and then its command in mathematics.
const SYMBOLS: &str = "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu µmu νnu ξxi πpi \
    ρrho σsigma τtau υupsilon φvarphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΦPhi ΨPsi ΩOmega \
    ×times ±pm ·cdot ≤leq ≥geq ≈approx ≠neq ∞infty →rightarrow ↑uparrow ↓downarrow";

pub(crate) fn escape_latex(text: &str) -> String {
    let symbol = |letter: char| SYMBOLS.split(' ').find_map(|entry| entry.strip_prefix(letter));
    let escape = |letter: char| match letter {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{letter}"),
        '\\' => "\\ensuremath{\\backslash}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '"' => "\\texttt{\"}".into(),
        '`' => "\\`{}".into(),
        '−' => "\\ensuremath{-}".into(),
        '²' => "\\ensuremath{^2}".into(),
        '³' => "\\ensuremath{^3}".into(),
        '°' => "\\ensuremath{^\\circ}".into(),
        '‡' => "\\ensuremath{^\\ddagger}".into(),
        '†' => "\\ensuremath{^\\dagger}".into(),
        '<' | '>' | '|' => format!("\\ensuremath{{{letter}}}"),
        // At the start of a row these would be read as arguments of the line break before it.
        '[' | ']' | '*' | '(' => format!("{{{letter}}}"),
        _ if letter.is_control() || letter.is_whitespace() => " ".into(),
        _ if letter.is_ascii() || ACCENTED.contains(letter) => letter.into(),
        // pdflatex stops at a letter that its default fonts lack, so those are given by number.
        _ => symbol(letter).map_or(format!("U+{:04X}", letter as u32), |name| format!("\\ensuremath{{\\{name}}}")),
    };
    // Hyphens in a row would become one dash.
    text.chars().map(escape).collect::<String>().replace("--", "-{}-").replace("--", "-{}-")
}

pub(super) fn source(text: &Text) -> String {
    text.latex.clone().unwrap_or_else(|| escape_latex(&text.plain))
}

/// Texts in a row, of which only those that are marked as LaTeX stay so.
pub fn joined(parts: impl IntoIterator<Item = Text>) -> Text {
    let parts: Vec<Text> = parts.into_iter().collect();
    let latex = parts.iter().any(|part| part.latex.is_some()).then(|| parts.iter().map(source).collect());
    Text { plain: parts.into_iter().map(|part| part.plain).collect(), latex }
}

/// About how many points wide LaTeX source is, in Times at 8 points. A command counts as one letter.
pub(super) fn points(source: &str) -> usize {
    let source = source.replace("\\ensuremath", "");
    let mut is_command = false;
    let tenths = |letter: char| {
        let is_silent = (is_command && letter.is_ascii_alphabetic()) || "{}$^".contains(letter);
        is_command = letter == '\\' || (is_command && letter.is_ascii_alphabetic());
        match letter {
            _ if is_silent => 0,
            _ if " .,:;'()[]-/ijlfrt".contains(letter) => 23,
            _ if letter.is_uppercase() || "mw%@".contains(letter) => 58,
            _ => 40,
        }
    };
    source.chars().map(tenths).sum::<usize>().div_ceil(10)
}
