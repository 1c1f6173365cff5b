//! Turns declarations into code that compiles only while the SDK agrees with them.

use std::marker::PhantomData;

/// A value's exact type, which no coercion can then turn into another.
pub fn type_of<T>(_: &T) -> PhantomData<T> {
    PhantomData
}

/// Checks a type's traits and its fields or variants. One that ends in `..` may have more of those.
/// One that does not must have no others, since programs build it or match it exhaustively.
macro_rules! api {
    (type $name:ident = $type:ty;) => {
        const _: PhantomData<$type> = PhantomData::<$name>;
    };
    (#[impls($($trait:path),* $(,)?)] $kind:ident $name:ident $($body:tt)*) => {
        const _: () = {
            fn has_traits<T: $($trait +)*>() {}
            fn check(value: $name) {
                has_traits::<$name>();
                shape!(value, $kind $name $($body)*);
            }
        };
    };
}

macro_rules! shape {
    ($value:ident, struct $name:ident;) => {
        let [$name, _] = [$value, $name];
    };
    ($value:ident, struct $name:ident($type:ty);) => {
        let $name(_) = $value;
        let _: fn($type) -> $name = $name;
    };
    ($value:ident, struct $name:ident { $($field:ident: $type:ty,)* .. }) => {
        let $name { $($field,)* .. } = $value;
        $(has_type!($field: $type);)*
    };
    ($value:ident, struct $name:ident { $($field:ident: $type:ty),* $(,)? }) => {
        let $name { $($field),* } = $value;
        $(has_type!($field: $type);)*
        let _ = $name { $($field),* };
    };
    ($value:ident, enum $name:ident {
        $($variant:ident $(($($item:ty),*))? $({ $($fields:tt)* })?,)* ..
    }) => {
        let _ = $value;
        $(variant!($name::$variant $(($($item),*))? $({ $($fields)* })?);)*
    };
    ($value:ident, enum $name:ident {
        $($variant:ident $(($($item:ty),*))? $({ $($fields:tt)* })?),* $(,)?
    }) => {
        let ($($name::$variant { .. })|*) = $value;
        $(variant!($name::$variant $(($($item),*))? $({ $($fields)* })?);)*
    };
}

macro_rules! variant {
    ($name:ident::$variant:ident) => {
        let _: $name = $name::$variant;
        let _ = |value| matches!(value, $name::$variant);
    };
    ($name:ident::$variant:ident($($item:ty),*)) => {
        let _: fn($($item),*) -> $name = $name::$variant;
        let _ = |value| matches!(value, $name::$variant(..));
    };
    ($name:ident::$variant:ident { $($field:ident: $type:ty),* $(,)? }) => {
        let _ = |value| {
            if let $name::$variant { $($field),* } = value {
                $(has_type!($field: $type);)*
                let _ = $name::$variant { $($field),* };
            }
        };
    };
}

macro_rules! has_type {
    ($value:ident: $type:ty) => {
        let found = type_of(&$value);
        let _: PhantomData<$type> = found;
    };
}

/// Checks a type's functions by calling each from one with the released signature. `this` stands
/// for `self`. The future of an `async` one must be `Send`.
macro_rules! functions {
    (impl $owner:ident; $($($word:ident)+ ($($args:tt)*) -> $output:ty;)*) => {
        const _: () = { $(function!($owner, $($word)+ ($($args)*) -> $output);)* };
    };
}

macro_rules! function {
    ($owner:ident, fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $output:ty) => {
        fn $name($($arg: $type),*) -> $output {
            $owner::$name($($arg),*)
        }
    };
    ($owner:ident, async fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $output:ty) => {
        fn $name($($arg: $type),*) -> impl Future<Output = $output> + Send {
            $owner::$name($($arg),*)
        }
    };
}
