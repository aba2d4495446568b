//! Compiles a loop for each instruction set, and chooses among them at run time.

/// Runs `work` with the widest vectors that this processor has. What it calls gains only if it is inlined.
/// `work` is told whether a fused multiply-add is one instruction, and not a slow library call.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512vl+avx512bw+avx512dq+fma", "x86_64+avx2+fma"))]
pub(crate) fn widest<T>(work: impl FnOnce(bool) -> T) -> T {
    work(multiversion::target::target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64")))
}

/// Runs an expression in [`widest`].
macro_rules! vectorised {
    (|$fused:pat_param| $work:expr) => {
        $crate::math::widest(
            #[inline(always)]
            |$fused| $work,
        )
    };
    ($work:expr) => {
        $crate::math::vectorised!(|_| $work)
    };
}
pub(crate) use vectorised;
