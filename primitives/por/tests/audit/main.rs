//! Owners, miners and the chain together: blst makes the proofs, and arkworks checks them.

mod fixture;
mod forgeries;
mod honest;
mod uploads;
