//! WAV: integer or floating-point samples in RIFF, RIFX or RF64 (EBU Tech 3306), as recorders and pipes leave them.

use super::bytes::Bytes;
use super::element::{Element, Kind, Packed};
use crate::io::contents::{Contents, Notes};
use crate::io::fault::{Outcome, refuse, refuse_damaged};
use crate::io::timestamp::midnight_s;

const PCM: u64 = 1;
const IEEE_FLOAT: u64 = 3;
/// The real format is then the start of the sub-format's GUID.
const EXTENSIBLE: u64 = 0xfffe;
/// A program that writes to a pipe cannot go back to its header, and leaves 0 or a size just under 2 or 4 GiB.
const OPEN_SIZES: [std::ops::RangeInclusive<u64>; 3] =
    [0..=0, 0x7fff_0000..=0x8000_0000, 0xffff_0000..=0xffff_ffff];
const CHUNK_HEADER_BYTES: u64 = 8;

pub(super) fn list(bytes: &Bytes, notes: &mut Notes) -> Outcome<Contents> {
    let mut rest = bytes.clone();
    let head = rest.take(12)?.whole()?.into_owned();
    if !head.ends_with(b"WAVE") {
        return refuse("this RIFF file is not a WAV recording", "Convert it to WAV or PNG");
    }
    let big_endian = head.starts_with(b"RIFX");
    let (mut contents, mut format, mut long_size, mut pieces) = (Contents::new("WAV"), None, None, Vec::new());
    while pieces.is_empty() || starts_chunk(&rest) {
        let name = rest.take(4)?.text()?;
        let mut size = rest.take_number(4, big_endian)?;
        match name.as_str() {
            "data" => {
                size = long_size.filter(|size| *size > 0).unwrap_or(size);
                let is_open =
                    OPEN_SIZES.iter().any(|open| open.contains(&size)) && (size == 0 || size > rest.len());
                // A recorder that was stopped leaves the size that it last wrote, with samples after that.
                let after = rest.after(size.saturating_add(size % 2));
                if is_open
                    || after
                        .is_ok_and(|after| after.len() > size / 100 && !starts_chunk(&after) && !is_tag(&after))
                {
                    notes.assume("the samples run to the end of the file, as its header gives no true length");
                    size = rest.len();
                }
                pieces.push(rest.take(size)?);
            }
            // What follows the samples may be cut short without loss.
            _ if size > rest.len() && !pieces.is_empty() => break,
            "fmt " => format = Some(rest.take(size)?),
            "ds64" => long_size = Some(rest.take(size)?.part(8, 8)?.take_number(8, false)?),
            "auxi" => drop(read_tuning(rest.take(size)?, &mut contents)),
            _ => drop(rest.take(size)?),
        }
        rest.skip_padding(size, 2);
    }
    let Some(format) = format else {
        return refuse_damaged("no format comes before the samples");
    };
    let (element, channels, rate_hz) =
        read_format(format, &pieces[0].read(0, pieces[0].len().min(1 << 16))?, big_endian, notes)?;
    if pieces.len() > 1 {
        notes.assume(format!("the {} data chunks follow one another without a gap", pieces.len()));
    }
    contents.add(Packed::samples(element, channels, &Bytes::joined(pieces))?)?;
    contents.set("", "sample_rate", rate_hz);
    Ok(contents)
}

/// Whether these bytes begin with a chunk's name of four letters, digits or spaces.
fn starts_chunk(rest: &Bytes) -> bool {
    let is_name = |name: &[u8]| name.iter().all(|byte| byte.is_ascii_alphanumeric() || b" _".contains(byte));
    rest.read(0, CHUNK_HEADER_BYTES).is_ok_and(|header| is_name(&header[..4]))
}

/// Music players append ID3 tags outside any chunk.
fn is_tag(rest: &Bytes) -> bool {
    rest.has_at(0, b"ID3") || rest.has_at(0, b"TAG")
}

/// The type of a sample, the number of channels, and the sample rate.
fn read_format(
    mut chunk: Bytes,
    samples: &[u8],
    big_endian: bool,
    notes: &mut Notes,
) -> Outcome<(Element, usize, f64)> {
    let mut next = |width| chunk.take_number(width, big_endian);
    let (mut tag, channels, rate_hz, byte_rate, block) = (next(2)?, next(2)?, next(4)?, next(4)?, next(2)?);
    let bits = next(2)?;
    if tag == EXTENSIBLE {
        let (_extension, _valid_bits, _channel_mask) = (next(2)?, next(2)?, next(4)?);
        tag = next(4)?;
    }
    // A sample may be padded, which leaves a byte of every block zero. The bytes a second then count the padding too.
    let has_padding = (0..block as usize)
        .any(|lane| samples.iter().skip(lane).step_by(block as usize).all(|byte| *byte == 0));
    let is_padded = has_padding || byte_rate == rate_hz * block;
    let width = if is_padded { block.checked_div(channels).unwrap_or(0) } else { 0 }.max(bits.div_ceil(8));
    if width * channels != block {
        notes.assume(format!(
            "{channels} channels of {bits} bits hold, and not the header's block alignment of {block} bytes"
        ));
    }
    if width > bits.div_ceil(8) && (bits, width) != (24, 4) && !has_padding {
        return refuse(
            format!("its block size of {block} bytes is more than {channels} channels of {bits} bits need"),
            "Its samples show no padding, so correct the channels, the bits or the block size in its header",
        );
    }
    let kind = match tag {
        PCM if width == 1 => Kind::Offset,
        PCM => Kind::Signed,
        IEEE_FLOAT => Kind::Float,
        _ => return refuse(format!("its samples are compressed (format {tag})"), "Save it as PCM"),
    };
    let Some(element) = Element::real(kind, width as usize, big_endian).filter(|_| channels > 0) else {
        return refuse_damaged(format!("it claims {channels} channels in {block} bytes"));
    };
    Ok((element, channels as usize, rate_hz as f64))
}

/// SpectraVue's chunk, which HDSDR and SDR# write too: the start and the stop as Windows' `SYSTEMTIME`, then the tuning.
fn read_tuning(mut chunk: Bytes, contents: &mut Contents) -> Outcome<()> {
    let mut start = [0; 8];
    for field in &mut start {
        *field = chunk.take_number(2, false)?;
    }
    let [year @ 1990..=2200, month @ 1..=12, _weekday, day @ 1..=31, hour, minute, second, milliseconds] =
        start
    else {
        return Ok(());
    };
    if let Some(midnight_s) = midnight_s((year as i16, month as i8, day as i8)) {
        contents.set(
            "",
            "start_unix_s",
            midnight_s + (3600 * hour + 60 * minute + second) as f64 + milliseconds as f64 / 1e3,
        );
    }
    contents.set("", "center_frequency", chunk.part(16, 4)?.take_number(4, false)? as f64);
    Ok(())
}
