//! Values read through the system's libhdf5, whose plugins decode any registered filter.

use std::ops::Range;
use std::path::Path;

use hdf5::types::{FixedAscii, TypeDescriptor, VarLenUnicode};
use hdf5::{Dataset, H5Type, Hyperslab, Result, SliceOrIndex};

use crate::io::contents::{Array, Value};
use crate::io::fault::Fault;

/// Declares a complex type with the member names that one writer uses.
macro_rules! complex {
    ($name:ident, $real:ident, $imaginary:ident) => {
        #[derive(Clone, Copy, H5Type)]
        #[repr(C)]
        struct $name {
            $real: f64,
            $imaginary: f64,
        }

        impl From<$name> for [f64; 2] {
            fn from(value: $name) -> Self {
                [value.$real, value.$imaginary]
            }
        }
    };
}

complex!(H5py, r, i);
complex!(Matlab, real, imag);

/// A dataset that the built-in reader cannot open at all.
pub(super) fn array(path: &Path, name: &str, key: &str) -> Result<Array> {
    let dataset = hdf5::File::open(path)?.dataset(name)?;
    let stored = dataset.dtype()?.to_descriptor()?;
    let complex = matches!(stored, TypeDescriptor::Compound(_));
    let (path, name) = (path.to_owned(), name.to_owned());
    let source =
        move |axis: usize, range: Range<usize>| read(&path, &name, axis, range).map_err(Fault::damaged);
    let mut array = Array::stored(key, &dataset.shape(), stored.to_string(), complex, source);
    for key in dataset.attr_names()? {
        let attribute = dataset.attr(&key)?;
        let text = attribute.read_scalar::<VarLenUnicode>().map(|text| text.to_string());
        let text = text.or_else(|_| attribute.read_scalar::<FixedAscii<256>>().map(|text| text.to_string()));
        let value = attribute.read_raw().map(Value::Numbers).or(text.map(|text| text.as_str().into()));
        array.attributes.extend(value.ok().map(|value| (key, value)));
    }
    Ok(array)
}

/// Reads as `Source::read` does.
pub(super) fn read(path: &Path, name: &str, axis: usize, range: Range<usize>) -> Result<Vec<f64>> {
    let dataset = hdf5::File::open(path)?.dataset(name)?;
    // libhdf5 matches members by name, and silently leaves out those that it does not find.
    let members: Vec<String> = match dataset.dtype()?.to_descriptor() {
        Ok(TypeDescriptor::Compound(compound)) => compound.fields.into_iter().map(|field| field.name).collect(),
        _ => return slab(&dataset, axis, range),
    };
    let pairs: Vec<[f64; 2]> = match members.join(",").as_str() {
        "r,i" => slab::<H5py>(&dataset, axis, range)?.into_iter().map(Into::into).collect(),
        "real,imag" => slab::<Matlab>(&dataset, axis, range)?.into_iter().map(Into::into).collect(),
        other => return Err(format!("its members are {other}, not r,i or real,imag").into()),
    };
    Ok(pairs.into_flattened())
}

fn slab<T: H5Type + Copy>(dataset: &Dataset, axis: usize, range: Range<usize>) -> Result<Vec<T>> {
    if dataset.is_scalar() {
        return dataset.read_raw();
    }
    let along = |index| if index == axis { range.clone().into() } else { SliceOrIndex::from(..) };
    let selection = Hyperslab::from((0..dataset.ndim()).map(along).collect::<Vec<_>>());
    Ok(dataset.read_slice::<T, _, ndarray::IxDyn>(selection)?.iter().copied().collect())
}

#[cfg(test)]
mod tests {
    use crate::io::contents::Notes;
    use crate::io::{ReadOptions, Source};
    use crate::load::load;

    fn fixture(name: &str) -> std::path::PathBuf {
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/formats").join(name)
    }

    #[test]
    #[ignore = "needs the zstd plugin in HDF5_PLUGIN_PATH"]
    fn a_plugin_reads_a_filter_that_the_built_in_reader_lacks() {
        let read = |name| match load(fixture(name), &ReadOptions::default()).unwrap().recording {
            crate::signal::Recording::Spectrogram(spectrogram) => spectrogram.power,
            other => panic!("{other:?}"),
        };
        assert_eq!(read("variations/filters/zstd.nc"), read("variations/spectrograms/scales.nc"));
    }

    #[test]
    fn a_dataset_can_be_listed_by_libhdf5_alone() {
        let array = super::array(&fixture("native/recording.h5"), "spectrogram", "spectrogram").unwrap();
        assert_eq!((array.units(), array.to_vec().unwrap().len()), (Some("dB"), array.len()));
    }

    #[test]
    fn both_readers_return_the_same_arrays() {
        for file in [
            "native/recording.h5",
            "arrays/scipy-fft-order.h5",
            "arrays/complex-stft.h5",
            "variations/pulses/big-endian-complex.h5",
            "variations/pulses/int16-compound.h5",
            "arrays/two-channels.h5",
            "arrays/packed-velocity.nc",
            "arrays/matlab-v73.mat",
            "pulses/iq.h5",
            "pulses/iq-v73.mat",
        ] {
            let path = fixture(file);
            let mut contents =
                Source::File(path.clone()).open(&ReadOptions::default(), &mut Notes::default()).unwrap();
            assert!(!contents.arrays.is_empty(), "{file}");
            for array in &mut contents.arrays {
                // Without its attributes an array is not unpacked.
                array.attributes.clear();
                let axis = array.shape.len() - 1;
                let range = array.shape[axis] / 3..array.shape[axis];
                let built_in: Vec<f64> = array.read(axis, range.clone()).unwrap().iter().copied().collect();
                assert_eq!(super::read(&path, &array.name(), axis, range).unwrap(), built_in, "{file}");
            }
        }
    }
}
