//! The RPC methods beyond Substrate's standard ones.

use crate::service::{Client, TransactionPool};
use jsonrpsee::RpcModule;
use pallet_transaction_payment_rpc::{TransactionPayment, TransactionPaymentApiServer};
use sc_service::Error;
use std::sync::Arc;
use substrate_frame_rpc_system::{System, SystemApiServer};

pub fn module(client: &Arc<Client>, pool: &Arc<TransactionPool>) -> Result<RpcModule<()>, Error> {
    let mut module = RpcModule::new(());
    module
        .merge(System::new(client.clone(), pool.clone()).into_rpc())
        .and_then(|()| module.merge(TransactionPayment::new(client.clone()).into_rpc()))
        .map_err(|error| Error::Application(error.into()))?;
    Ok(module)
}
