//! Parquet files. Only the used columns are read.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use polars_arrow::array::{Array, PrimitiveArray, Utf8ViewArray, get_value_display};
use polars_arrow::datatypes::{ArrowDataType, Field, TimeUnit};
use polars_buffer::Buffer;
use polars_parquet::read::{
    BasicDecompressor, ColumnChunkMetadata, PageReader, column_iter_to_arrays, infer_schema, read_metadata,
};

use crate::io::table::cells::{Cells, Sheet, Wanted};
use crate::{Error, Result, limits, require};

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "this is no Parquet file that can be read ({error}); write it again, with snappy, gzip, lz4 or zstd"
    ))
}

pub(crate) fn read(path: &Path, wanted: &Wanted) -> Result<Sheet> {
    let mut file = File::open(path).map_err(|error| Error::input(format!("{error}; check the path")))?;
    // The decoder trusts the lengths in a file.
    catch_unwind(AssertUnwindSafe(|| read_columns(&mut file, wanted)))
        .unwrap_or_else(|_| Err(damaged("its pages are damaged")))
}

fn read_columns(file: &mut File, wanted: &Wanted) -> Result<Sheet> {
    let about = read_metadata(file).map_err(damaged)?;
    let schema = infer_schema(&about).map_err(damaged)?;
    let rows = about.row_groups.iter().fold(0_usize, |sum, group| sum.saturating_add(group.num_rows()));
    require!(rows <= limits::ROWS, "{rows} rows are over the limit of {}; split it", limits::ROWS);
    let mut sheet = Sheet::new(schema.iter_values().map(|field| field.name.to_string()).collect(), wanted);
    (sheet.lines, sheet.is_binary) = ((1..=rows as u32).collect(), true);
    for (field, cells) in schema.iter_values().zip(&mut sheet.columns) {
        let Some(cells) = cells else { continue };
        let dtype = match field.dtype() {
            ArrowDataType::Dictionary(_, values, _) => values,
            dtype => dtype,
        };
        require!(
            !dtype.is_nested(),
            "the column `{}` holds lists or records; give one of numbers, times or texts",
            field.name
        );
        // Some writers do not mark their text as text.
        let is_bytes = matches!(dtype, ArrowDataType::Binary | ArrowDataType::LargeBinary | ArrowDataType::BinaryView);
        let dtype = if is_bytes { ArrowDataType::Utf8View } else { dtype.clone() };
        let field = Field::new(field.name.clone(), dtype, field.is_nullable);
        let chunks =
            || about.row_groups.iter().filter_map(|group| group.columns_under_root_iter(&field.name)).flatten();
        require!(
            chunks().map(|chunk| chunk.uncompressed_size() as f64).sum::<f64>() <= limits::FILE_BYTES as f64,
            "the column `{}` unpacks past the limit of {} bytes; split the file",
            field.name,
            limits::FILE_BYTES
        );
        for chunk in chunks() {
            decode(file, chunk, &field)?.iter().try_for_each(|array| push_all(cells, array.as_ref()))?;
        }
    }
    Ok(sheet)
}

fn decode(file: &mut File, chunk: &ColumnChunkMetadata, field: &Field) -> Result<Vec<Box<dyn Array>>> {
    let (range, mut bytes) = (chunk.byte_range(), Vec::new());
    file.seek(SeekFrom::Start(range.start)).map_err(damaged)?;
    file.take(range.end - range.start).read_to_end(&mut bytes).map_err(damaged)?;
    let pages = PageReader::new(Cursor::new(Buffer::from(bytes)), chunk, Vec::new(), limits::FILE_BYTES as usize);
    let (columns, kind) =
        (vec![BasicDecompressor::new(pages, Vec::new())], &chunk.descriptor().descriptor.primitive_type);
    Ok(column_iter_to_arrays(columns, vec![kind], field.clone(), None).map_err(damaged)?.0)
}

/// Times and durations become seconds.
fn push_all(cells: &mut Cells, array: &dyn Array) -> Result<()> {
    let ticks = match array.dtype() {
        ArrowDataType::Timestamp(unit, _) | ArrowDataType::Duration(unit) | ArrowDataType::Time64(unit) => {
            array.as_any().downcast_ref::<PrimitiveArray<i64>>().map(|ticks| (ticks, *unit))
        }
        _ => None,
    };
    // The library would display a text as a list of bytes.
    if let Some(texts) = array.as_any().downcast_ref::<Utf8ViewArray>() {
        return texts.iter().try_for_each(|text| cells.push(text.unwrap_or_default().trim()));
    }
    let (display, mut cell) = (ticks.is_none().then(|| get_value_display::<String>(array, "")), String::new());
    for row in 0..array.len() {
        cell.clear();
        match (ticks, &display) {
            _ if array.is_null(row) => {}
            (Some((ticks, unit)), _) => {
                let exponent = match unit {
                    TimeUnit::Second => 0,
                    TimeUnit::Millisecond => 3,
                    TimeUnit::Microsecond => 6,
                    TimeUnit::Nanosecond => 9,
                };
                cell = format!("{}e-{exponent}", ticks.value(row));
            }
            (_, display) => display.iter().try_for_each(|display| display(&mut cell, row)).map_err(damaged)?,
        }
        cells.push(cell.trim())?;
    }
    Ok(())
}
