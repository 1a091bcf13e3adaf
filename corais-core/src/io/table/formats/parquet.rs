//! Parquet files. Only the used columns are read.

use std::cell::Cell;
use std::fmt::Display;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use polars_arrow::array::{Array, BinaryViewArray, BooleanArray, FixedSizeBinaryArray, PrimitiveArray, StructArray};
use polars_arrow::datatypes::{ArrowDataType as Type, ArrowSchema, Field, PhysicalType, TimeUnit};
use polars_arrow::types::{NativeType, i256};
use polars_buffer::Buffer;
use polars_parquet::parquet::schema::types::{ParquetType, PrimitiveLogicalType};
use polars_parquet::read::schema::parquet_to_arrow_schema;
use polars_parquet::read::{
    BasicDecompressor, FileMetadata, PageReader, column_iter_to_arrays, infer_schema, read_metadata,
};

use crate::io::file::read::DataFile;
use crate::io::file::text::western;
use crate::io::table::rows::{Cells, Table, Wanted};
use crate::limits::{self, check_count};
use crate::{At, Error, Result, invalid, require};

fn damaged(error: impl Display) -> Error {
    invalid!("this is no Parquet that can be read ({error}); write it again, with snappy, gzip, brotli, lz4 or zstd")
}

/// The decoder panics on damaged lengths and on types that it does not know. That is bad input, and no crash to show.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let show = panic::take_hook();
        panic::set_hook(Box::new(move |info| _ = (!IS_GUARDED.get()).then(|| show(info))));
    });
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_GUARDED.set(false);
    outcome.unwrap_or_else(|_| Err(damaged("its pages are damaged")))
}

pub(crate) fn read(table: &mut Table, file: &DataFile, wanted: &Wanted) -> Result<()> {
    let mut file = file.seekable().map_err(|error| invalid!("{error}; check the path"))?;
    let about = guarded(|| read_metadata(&mut file).map_err(damaged))?;
    let rows = about.row_groups.iter().fold(0_usize, |sum, group| sum.saturating_add(group.num_rows()));
    check_count(rows, limits::ROWS, "rows", "split it")?;
    let arrow = guarded(|| infer_schema(&about).map_err(damaged));
    let fields: Vec<Field> =
        guarded(|| Ok(about.schema().fields().iter().filter_map(|own| field(own, arrow.as_ref().ok())).collect()))?;
    if arrow.is_err() && fields.iter().any(|field| wanted.keeps(&field.name) && field.dtype == Type::Int64) {
        table.warn(
            "its Arrow schema cannot be read, so a duration is read as a count of its own unit, and not as seconds",
        );
    }
    table.set_header(fields.iter().map(|field| field.name.to_string()).collect(), wanted);
    table.lines = (1..=rows as u32).collect();
    table.has_lines = false;
    for (index, field) in fields.iter().enumerate().filter(|(_, field)| wanted.keeps(&field.name)) {
        match guarded(|| read_column(&mut file, &about, field)).at(format_args!("column `{}`", field.name)) {
            Ok(cells) => table.columns[index] = Some(cells),
            Err(error) if wanted.requires(&field.name) => return Err(error),
            Err(error) => {
                table.columns[index] = None;
                table.warn(format!("{error}. It is not read"));
            }
        }
    }
    Ok(())
}

/// Parquet's own types say how values are stored. Arrow's schema beside them may give other units, so it is
/// asked only for durations, which Parquet stores as plain integers.
fn field(stored: &ParquetType, arrow: Option<&ArrowSchema>) -> Option<Field> {
    let own = parquet_to_arrow_schema(std::slice::from_ref(stored)).iter_values().next()?.clone();
    let is_half =
        matches!(stored, ParquetType::PrimitiveType(it) if it.logical_type == Some(PrimitiveLogicalType::Float16));
    let dtype = match (own.dtype(), arrow.and_then(|arrow| arrow.get(&own.name)).map(Field::dtype)) {
        _ if is_half => Type::Float16,
        (Type::Int64, Some(duration @ Type::Duration(_))) => duration.clone(),
        (Type::Decimal(digits @ 39.., scale), _) => Type::Decimal256(*digits, *scale),
        // Some writers do not mark their text as text, and some of it is not UTF-8.
        (Type::Utf8View, _) => Type::BinaryView,
        (dtype, _) => dtype.clone(),
    };
    Some(Field { dtype, ..own })
}

fn read_column(file: &mut (impl Read + Seek), about: &FileMetadata, field: &Field) -> Result<Cells> {
    require!(!field.dtype().is_nested(), "it holds lists or records; give one of numbers, times or texts");
    let chunks = || about.row_groups.iter().filter_map(|group| group.columns_under_root_iter(&field.name)).flatten();
    let bytes: f64 = chunks().map(|chunk| chunk.uncompressed_size() as f64).sum();
    check_count(bytes as usize, limits::FILE_BYTES as usize, "unpacked bytes", "split the file")?;
    let mut cells = Cells::default();
    cells.are_seconds = matches!(field.dtype(), Type::Timestamp(..) | Type::Duration(_) | Type::Interval(_));
    let mut epoch = None;
    for chunk in chunks() {
        let range = chunk.byte_range();
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(range.start)).map_err(damaged)?;
        file.by_ref().take(range.end - range.start).read_to_end(&mut bytes).map_err(damaged)?;
        let pages = PageReader::new(Cursor::new(Buffer::from(bytes)), chunk, Vec::new(), limits::FILE_BYTES as usize);
        let columns = vec![BasicDecompressor::new(pages, Vec::new())];
        let kind = &chunk.descriptor().descriptor.primitive_type;
        for array in column_iter_to_arrays(columns, vec![kind], field.clone(), None).map_err(damaged)?.0 {
            for row in 0..array.len() {
                let text = if array.is_null(row) {
                    Some(String::new())
                } else {
                    text(field.dtype(), &*array, row, &mut epoch)
                };
                cells.push(text.ok_or_else(|| invalid!("its type has no value as a number, time or text"))?.trim())?;
            }
        }
    }
    Ok(cells)
}

/// A cell's exact value, as a CSV file would spell it. Time stamps count seconds from the `epoch` that the first one
/// sets, since a float has too few digits for the nanoseconds since 1970.
fn text(dtype: &Type, array: &dyn Array, row: usize, epoch: &mut Option<i128>) -> Option<String> {
    fn value<T: NativeType>(array: &dyn Array, row: usize) -> Option<T> {
        Some(array.as_any().downcast_ref::<PrimitiveArray<T>>()?.value(row))
    }
    let nanoseconds = |unit: &TimeUnit| {
        let ticks = value::<i64>(array, row).or(value::<i32>(array, row).map(i64::from))?;
        let tick = match unit {
            TimeUnit::Second => 1_000_000_000,
            TimeUnit::Millisecond => 1_000_000,
            TimeUnit::Microsecond => 1000,
            TimeUnit::Nanosecond => 1,
        };
        Some(i128::from(ticks) * tick)
    };
    Some(match dtype {
        Type::Decimal(_, scale) => decimal(value::<i128>(array, row)?, *scale),
        Type::Decimal256(_, scale) => decimal(value::<i256>(array, row)?.0, *scale),
        Type::Timestamp(unit, _) => nanoseconds(unit).map(|time| decimal(time - *epoch.get_or_insert(time), 9))?,
        Type::Duration(unit) => decimal(nanoseconds(unit)?, 9),
        Type::Time32(unit) | Type::Time64(unit) => {
            let time = nanoseconds(unit)?;
            let minutes = time / 60_000_000_000;
            format!("{}:{}:{}", minutes / 60, minutes % 60, decimal(time % 60_000_000_000, 9))
        }
        Type::Interval(_) => {
            // A month has no fixed length.
            let parts = array.as_any().downcast_ref::<StructArray>()?.values();
            let [months, days, time] = parts else { return None };
            value::<i32>(&**months, row).filter(|months| *months == 0)?;
            let days = i128::from(value::<i32>(&**days, row)?);
            decimal(days * 86_400_000_000_000 + i128::from(value::<i64>(&**time, row)?), 9)
        }
        Type::Date32 => chrono::NaiveDate::from_epoch_days(value(array, row)?)?.to_string(),
        Type::BinaryView => western(array.as_any().downcast_ref::<BinaryViewArray>()?.value(row)).into_owned(),
        Type::FixedSizeBinary(_) => {
            array.as_any().downcast_ref::<FixedSizeBinaryArray>()?.value(row).escape_ascii().to_string()
        }
        Type::Boolean => array.as_any().downcast_ref::<BooleanArray>()?.value(row).to_string(),
        // What is left are plain integers and floats, which print with all their digits.
        _ if matches!(dtype.to_physical_type(), PhysicalType::Primitive(_)) => {
            let mut text = String::new();
            polars_arrow::array::get_value_display(array, "")(&mut text, row).ok()?;
            text
        }
        _ => return None,
    })
}

/// A whole number with its last `scale` digits behind the point.
fn decimal(whole: impl Display, scale: usize) -> String {
    let text = whole.to_string();
    let (sign, digits) = text.split_at(usize::from(text.starts_with('-')));
    let digits = format!("{digits:0>width$}", width = scale.min(100) + 1);
    let (units, fraction) = digits.split_at(digits.len() - scale);
    format!("{sign}{units}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').to_owned()
}
