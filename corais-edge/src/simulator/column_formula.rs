//! A number that is worked out from a trace's columns, such as `TaskSize * CyclesPerBit`.

use corais_core::io::Table;
use corais_core::limits::check_amount;
use corais_core::{Result, require};

/// A sum of products of columns and numbers. An operator stands between spaces, so that `CPU+GPU` is one column.
pub(super) struct ColumnFormula<'a> {
    /// Each term's constant factor and its columns.
    terms: Vec<(f64, Vec<&'a str>)>,
}

impl<'a> ColumnFormula<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        // A column may be named by a number, as pandas names them.
        if !text.contains(" + ") && !text.contains(" * ") {
            return Ok(Self { terms: vec![(1.0, vec![text])] });
        }
        let mut terms = Vec::new();
        for term in text.split(" + ") {
            let (mut constant, mut columns) = (1.0, Vec::new());
            for factor in term.split(" * ").map(str::trim) {
                require!(
                    !factor.is_empty(),
                    "`{text}` has an operator with nothing beside it; write as in `2 * a + b`"
                );
                match factor.parse::<f64>() {
                    Ok(number) => {
                        check_amount(number)?;
                        constant *= number;
                    }
                    Err(_) => columns.push(factor),
                }
            }
            terms.push((constant, columns));
        }
        Ok(Self { terms })
    }

    pub fn columns(&self) -> impl Iterator<Item = &'a str> {
        self.terms.iter().flat_map(|(_, columns)| columns.iter().copied())
    }

    /// Its value in each row.
    pub fn values(&self, table: &Table) -> Result<Vec<f64>> {
        let mut sums = vec![0.0; table.rows()];
        for (constant, columns) in &self.terms {
            let mut products = vec![*constant; table.rows()];
            for name in columns {
                products.iter_mut().zip(table.column(name)?.amounts()?).for_each(|(product, cell)| *product *= cell);
            }
            sums.iter_mut().zip(products).for_each(|(sum, product)| *sum += product);
        }
        for (row, sum) in sums.iter().enumerate() {
            check_amount(*sum).map_err(|error| error.at(table.place(row)))?;
        }
        Ok(sums)
    }
}
