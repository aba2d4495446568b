//! SigMF 1.x: JSON metadata with the samples in a file beside it, or both in a tar archive.

use std::path::Path;

use serde_json::Value as Json;

use super::bytes::Bytes;
use super::element::{Element, Kind, Number, Packed};
use crate::io::contents::{Contents, Notes, Value};
use crate::io::fault::{Fault, Outcome, quoted};
use crate::io::limits::NOTE_BYTES;
use crate::io::text::decode;

const META: &str = "sigmf-meta";
const DATA: &str = "sigmf-data";
const TAR_BLOCK: u64 = 512;

/// Lists the recording if `path` is either half of one, or an archive.
pub(super) fn list(path: &Path, bytes: &Bytes, head: &[u8], notes: &mut Notes) -> Outcome<Option<Contents>> {
    let (metadata, samples) = if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(DATA))
    {
        (parse(&open_beside(&path.with_extension(META))?)?, bytes.clone())
    } else if head.get(257..262) == Some(b"ustar") {
        (parse(&archive_member(bytes, META)?)?, archive_member(bytes, DATA)?)
    } else if decode(head.to_vec())
        .trim_start()
        .strip_prefix('{')
        .is_some_and(|rest| rest.trim_start().starts_with('"'))
    {
        let metadata = parse(bytes)?;
        // The specification allows only a file name here, so nothing outside the folder is opened.
        let named = metadata["global"]["core:dataset"].as_str().and_then(|name| Path::new(name).file_name());
        let samples = open_beside(&named.map_or(path.with_extension(DATA), |name| path.with_file_name(name)))?;
        (metadata, samples)
    } else {
        return Ok(None);
    };
    describe(&metadata, &samples, notes).map(Some)
}

fn open_beside(path: &Path) -> Outcome<Bytes> {
    Bytes::open(path).map_err(|error| {
        Fault::new(
            format!("its other half, {}, cannot be read: {error}", path.display()),
            "Keep the .sigmf-meta and .sigmf-data files together",
        )
    })
}

fn parse(bytes: &Bytes) -> Outcome<Json> {
    NOTE_BYTES.check(bytes.len())?;
    let metadata: Json = serde_json::from_str(&decode(bytes.whole()?.into_owned()))
        .map_err(|error| Fault::damaged(format!("its JSON has an error: {error}")))?;
    if metadata["global"]["core:datatype"].is_string() {
        Ok(metadata)
    } else {
        Err(Fault::new("this JSON is not SigMF metadata: it has no core:datatype", "Give the recording itself"))
    }
}

/// The one member of a tar archive whose name ends in `extension`.
fn archive_member(archive: &Bytes, extension: &str) -> Outcome<Bytes> {
    let (mut rest, mut found) = (archive.clone(), Vec::new());
    while rest.len() >= TAR_BLOCK {
        let header = rest.take(TAR_BLOCK)?;
        let field = |offset, len| {
            Ok::<_, Fault>(header.part(offset, len)?.text()?.trim_matches(['\0', ' ']).to_owned())
        };
        let Ok(size) = u64::from_str_radix(&field(124, 12)?, 8) else { break };
        let member = rest.take(size)?;
        rest.skip_padding(size, TAR_BLOCK);
        // Type 0 is an ordinary file; extended headers repeat its name.
        if field(0, 100)?.ends_with(extension) && matches!(field(156, 1)?.as_str(), "0" | "") {
            found.push(member);
        }
    }
    match &found[..] {
        [member] => Ok(member.clone()),
        _ => Err(Fault::new(
            format!("the archive holds {} .{extension} files, not one", found.len()),
            "Unpack it with tar and give one recording",
        )),
    }
}

fn describe(metadata: &Json, samples: &Bytes, notes: &mut Notes) -> Outcome<Contents> {
    let global = &metadata["global"];
    let captures = metadata["captures"].as_array().map_or(&[][..], Vec::as_slice);
    let datatype = global["core:datatype"].as_str().unwrap_or_default();
    let element = element(datatype).ok_or_else(|| {
        Fault::new(
            format!("core:datatype {} is unknown", quoted(datatype)),
            "Use a type such as cf32_le or ci16_le",
        )
    })?;
    let first = &metadata["captures"][0];
    let header_bytes = |capture: &Json| capture["core:header_bytes"].as_u64().unwrap_or(0);
    let is_retuned =
        |capture: &Json| capture.get("core:frequency").is_some_and(|hz| *hz != first["core:frequency"]);
    if captures.iter().skip(1).any(|capture| header_bytes(capture) > 0 || is_retuned(capture)) {
        return Err(Fault::new(
            "its captures differ in frequency or have headers between them",
            "Save one capture",
        ));
    }
    if captures.len() > 1 {
        notes.assume(format!("the {} captures follow one another without a gap", captures.len()));
    }
    let framing = header_bytes(first).saturating_add(global["core:trailing_bytes"].as_u64().unwrap_or(0));
    let samples = samples.part(header_bytes(first), samples.len().saturating_sub(framing))?;
    let channels = global["core:num_channels"].as_u64().unwrap_or(1).clamp(1, u32::MAX.into());
    if !samples.len().is_multiple_of(channels * element.stride as u64) {
        return Err(Fault::damaged(format!(
            "{} bytes are not a whole number of {datatype} samples",
            samples.len()
        )));
    }

    let mut contents = Contents::new("SigMF");
    contents.add(Packed::samples(element, channels as usize, &samples)?)?;
    for (name, value) in [global, first].into_iter().filter_map(Json::as_object).flatten() {
        let (namespace, key) = name.split_once(':').unwrap_or(("", name));
        if let Some(value) = value.as_f64().map(Value::from).or(value.as_str().map(Value::from)) {
            contents.set(if namespace == "core" { "" } else { namespace }, key, value);
        }
    }
    Ok(contents)
}

/// Reads a type such as `cf32_le` or `ru8`.
fn element(datatype: &str) -> Option<Element> {
    let (name, order) = datatype.split_once('_').unwrap_or((datatype, "le"));
    let kind = match name.get(1..2)? {
        "f" => Kind::Float,
        "i" => Kind::Signed,
        "u" => Kind::Offset,
        _ => return None,
    };
    let bits = name.get(2..)?.parse::<usize>().ok().filter(|bits| bits.is_power_of_two())?;
    let number = Number::new(kind, bits / 8, order == "be").filter(|_| matches!(order, "le" | "be"))?;
    match name.get(..1)? {
        "c" => Some(Element::complex(number)),
        "r" => Some(Element::real(number)),
        _ => None,
    }
}
