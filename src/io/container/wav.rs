//! WAV: integer or floating-point samples in RIFF, RIFX or RF64 (EBU Tech 3306).

use super::bytes::Bytes;
use super::element::{Element, Kind, Number, Packed};
use crate::io::contents::{Contents, Notes};
use crate::io::fault::{Fault, Outcome};

const PCM: u64 = 1;
const IEEE_FLOAT: u64 = 3;
/// The real format is then the start of the sub-format's GUID.
const EXTENSIBLE: u64 = 0xfffe;
/// The sizes left by a recorder that streams or was stopped, and by RF64.
const OPEN_SIZES: [u64; 2] = [0, 0xffff_ffff];

struct Format {
    number: Number,
    channels: usize,
    rate_hz: f64,
}

pub(super) fn list(bytes: &Bytes, notes: &mut Notes) -> Outcome<Contents> {
    let mut rest = bytes.clone();
    let head = rest.take(12)?.whole()?.into_owned();
    if !head.ends_with(b"WAVE") {
        return Err(Fault::new("this RIFF file is not a WAV recording", "Convert it to WAV or PNG"));
    }
    let big_endian = head.starts_with(b"RIFX");
    let (mut format, mut long_size) = (None, None);
    let samples = loop {
        let name = rest.take(4)?.text()?;
        let size = rest.take_number(4, big_endian)?;
        match name.as_str() {
            "data" if OPEN_SIZES.contains(&size) => match long_size {
                Some(size) => break rest.take(size)?,
                None => {
                    notes.assume("the samples run to the end of the file, as its header gives no length");
                    break rest;
                }
            },
            "data" => break rest.take(size)?,
            "fmt " => format = Some(read_format(rest.take(size)?, big_endian)?),
            "ds64" => long_size = Some(rest.take(size)?.part(8, 8)?.take_number(8, false)?),
            _ => drop(rest.take(size)?),
        }
        rest.skip_padding(size, 2);
    };
    let format = format.ok_or_else(|| Fault::damaged("no format comes before the samples"))?;
    let mut contents = Contents::new("WAV");
    contents.add(Packed::samples(Element::real(format.number), format.channels, &samples)?)?;
    contents.set("", "sample_rate", format.rate_hz);
    Ok(contents)
}

fn read_format(mut chunk: Bytes, big_endian: bool) -> Outcome<Format> {
    let mut next = |width| chunk.take_number(width, big_endian);
    let (mut tag, channels, rate_hz, _byte_rate, block) = (next(2)?, next(2)?, next(4)?, next(4)?, next(2)?);
    if tag == EXTENSIBLE {
        let (_bits, _extension, _valid_bits, _channel_mask) = (next(2)?, next(2)?, next(2)?, next(4)?);
        tag = next(4)?;
    }
    let width = block.checked_div(channels).unwrap_or(0) as usize;
    let kind = match tag {
        PCM if width == 1 => Kind::Offset,
        PCM => Kind::Signed,
        IEEE_FLOAT => Kind::Float,
        _ => return Err(Fault::new(format!("its samples are compressed (format {tag})"), "Save it as PCM")),
    };
    let number = Number::new(kind, width, big_endian)
        .ok_or_else(|| Fault::damaged(format!("it claims {channels} channels in {block} bytes")))?;
    Ok(Format { number, channels: channels as usize, rate_hz: rate_hz as f64 })
}
