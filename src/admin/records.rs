//! Call records, by the page or all at once.

use actix_web::HttpResponse;
use actix_web::http::{StatusCode, header};
use actix_web::web::{Bytes, ReqData};
use csv::{QuoteStyle, Terminator, WriterBuilder};
use futures_util::{StreamExt, stream};
use mcptt_actors::{Control, Page, Row};
use serde_json::Value;

use super::request::{Parameters, USUAL_ROWS};
use super::{Answer, ApiError, Context};

const COPIED: [&str; 8] =
    ["id", "group", "kind", "initiator", "started", "answered", "ended", "cause"];
const DERIVED: [&str; 3] = ["participants", "talk_bursts", "state_changes"];

/// A record's key begins with the time of its end, so times are bounds on keys.
#[derive(Clone)]
struct Selection {
    page: Page,
    since: String,
}

impl Selection {
    fn of(asked: &Parameters) -> Result<Self, ApiError> {
        let time = |name| {
            let fault = |_| ApiError::invalid(name, "is not a time like 2030-01-31T08:00:00Z");
            let time = asked.get(name).map(str::parse::<jiff::Timestamp>).transpose();
            time.map(|time| time.map(|time| format!("{time:.3}"))).map_err(fault)
        };
        let mut page = asked.page(USUAL_ROWS)?;
        page.after = page.after.or(time("until")?);
        Ok(Self { page, since: time("since")?.unwrap_or_default() })
    }

    async fn read(&self, control: &Control) -> Result<Vec<Row>, ApiError> {
        let rows = control.call_records(self.page.clone()).await;
        let rows = rows.map_err(|error| ApiError::new(StatusCode::SERVICE_UNAVAILABLE, error))?;
        Ok(rows.into_iter().take_while(|row| row.key >= self.since).collect())
    }
}

pub async fn list(cx: ReqData<Context>, asked: Parameters) -> Answer {
    let selection = Selection::of(&asked)?;
    Ok(asked.answer(&selection.page, selection.read(&cx.control).await?))
}

/// A page at a time, so that a month's records never have to fit in memory.
fn export(cx: &Context, asked: &Parameters, format: Format) -> Answer {
    let control = cx.control.clone();
    let pages = stream::try_unfold(Selection::of(asked)?, move |mut selection| {
        let control = control.clone();
        async move {
            let rows = selection.read(&control).await?;
            let Some(last) = rows.last() else { return Ok::<_, ApiError>(None) };
            selection.page.after = Some(last.key.clone());
            let lines: Vec<u8> = rows.iter().flat_map(|row| (format.line)(&row.value)).collect();
            Ok(Some((Bytes::from(lines), selection)))
        }
    });
    let head = stream::iter(format.head.map(|head| Ok(Bytes::from(head()))));
    let attachment = format!("attachment; filename=\"{}\"", format.file);
    let mut response = HttpResponse::Ok();
    response
        .content_type(format.media_type)
        .insert_header((header::CONTENT_DISPOSITION, attachment));
    Ok(response.streaming(head.chain(pages)))
}

#[derive(Clone, Copy)]
struct Format {
    file: &'static str,
    media_type: &'static str,
    head: Option<fn() -> Vec<u8>>,
    line: fn(&Value) -> Vec<u8>,
}

pub async fn json_lines(cx: ReqData<Context>, asked: Parameters) -> Answer {
    let line = |record: &Value| format!("{record}\n").into_bytes();
    export(
        &cx,
        &asked,
        Format { file: "calls.jsonl", media_type: "application/jsonl", head: None, line },
    )
}

pub async fn csv(cx: ReqData<Context>, asked: Parameters) -> Answer {
    let head = || csv_line(COPIED.iter().chain(&DERIVED).map(|name| (*name).into()));
    let (file, media_type) = ("calls.csv", "text/csv; charset=utf-8");
    export(
        &cx,
        &asked,
        Format { file, media_type, head: Some(head), line: |record| csv_line(cells(record)) },
    )
}

fn cells(record: &Value) -> impl Iterator<Item = String> {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let [stays, bursts, changes] =
        DERIVED.map(|name| record[name].as_array().into_iter().flatten());
    let mut users: Vec<_> = stays.map(|stay| text(&stay["user"])).collect();
    users.sort();
    users.dedup();
    let states: Vec<_> = changes.map(|change| text(&change["state"])).collect();
    let derived = [users.join(" "), bursts.count().to_string(), states.join(" ")];
    COPIED.map(|name| text(&record[name])).into_iter().chain(derived)
}

/// A spreadsheet runs what begins like a formula. One that splits at semicolons would find a
/// beginning in the middle of a URI too, so the signs there are escaped as a URI would have them.
fn csv_line(cells: impl Iterator<Item = String>) -> Vec<u8> {
    let inert = cells.map(|cell| cell.replace(';', "%3B")).map(|cell| {
        let is_formula = cell.starts_with(['=', '+', '-', '@', '\t', '\r']);
        if is_formula { format!("'{cell}") } else { cell }
    });
    let mut builder = WriterBuilder::new();
    let mut writer = builder
        .quote_style(QuoteStyle::Always)
        .terminator(Terminator::CRLF)
        .from_writer(Vec::new());
    writer.write_record(inert).expect("memory takes anything");
    writer.into_inner().expect("memory takes anything")
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_cell_can_be_a_formula() {
        let cells = ["=1+1", "@SUM(A1)", "-2", "sip:a;=cmd@b", "say \"x\", y"].map(String::from);
        assert_eq!(
            String::from_utf8(super::csv_line(cells.into_iter())).unwrap(),
            "\"'=1+1\",\"'@SUM(A1)\",\"'-2\",\"sip:a%3B=cmd@b\",\"say \"\"x\"\", y\"\r\n"
        );
    }
}
