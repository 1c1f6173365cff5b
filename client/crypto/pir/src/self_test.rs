//! Choosing a kernel that this processor is seen to run rightly.

/// The first of `candidates` that `is_right`, or else the `portable` one.
pub(crate) fn choose<Kernel>(
    scheme: &str,
    candidates: impl IntoIterator<Item = Kernel>,
    portable: Kernel,
    is_right: impl Fn(&Kernel) -> bool,
) -> Kernel {
    let passes = |kernel: &Kernel| {
        let is_right = is_right(kernel);
        if !is_right {
            warn(scheme);
        }
        is_right
    };
    candidates.into_iter().find(passes).unwrap_or(portable)
}

/// This goes to standard error, which every program has, since it may be the processor that is failing.
#[cfg(feature = "std")]
fn warn(scheme: &str) {
    use std::io::Write;
    let _ = writeln!(
        std::io::stderr(),
        "warning: a fast {scheme} kernel gives wrong results on this processor, so a slower one is used. \
         Please report this, with the processor's model."
    );
}

#[cfg(not(feature = "std"))]
fn warn(_scheme: &str) {}

/// Works `$value` out once where there are threads to share it, and otherwise each time.
macro_rules! once {
    ($type:ty, $value:expr) => {{
        #[cfg(feature = "std")]
        {
            static VALUE: std::sync::LazyLock<$type> = std::sync::LazyLock::new(|| $value);
            *VALUE
        }
        #[cfg(not(feature = "std"))]
        $value
    }};
}
pub(crate) use once;
