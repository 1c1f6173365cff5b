//! What `tacet put --public` tells a publisher of its readers.

use crate::{
    Error,
    output::{Output, company, shell_word},
    session::Session,
};
use serde_json::json;
use tacet_common::{json::merged, units::Size};
use tacet_sdk::{Client, Name, Stored, site::Readers};

/// Adds that to the `output` for a version, if it is public.
pub async fn tell(session: &Session, client: &Client, stored: &Stored, output: Output) -> Output {
    if stored.fid.is_none() {
        return output;
    }
    match foresee(client, stored).await {
        Ok((readers, line)) => {
            let text = format!("{}\nGive them this line:\n  {line}", describe(&readers));
            let fields = merged(json!(readers), json!({ "command": line }));
            output.noting(json!({ "readers": fields }), Some(text))
        }
        // It is stored and paid for, which matters more.
        Err(error) => {
            session.warn(format_args!("its readers' crowd cannot be worked out: {error}"));
            output
        }
    }
}

async fn foresee(client: &Client, stored: &Stored) -> Result<(Readers, String), Error> {
    let Stored { owner, name, .. } = stored;
    let target = Name::new([format!("{owner}/").as_bytes(), name.as_bytes()].concat())?;
    let readers = client.readers(&target).await?;
    let verb = if readers.is_tree { "site" } else { "get" };
    // With that, no node can pass another chain off on them.
    let chain = match client.is_development() {
        true => String::new(),
        false => format!(" --genesis 0x{}", hex::encode(client.genesis())),
    };
    Ok((readers, format!("tacet {verb} {}{chain}", shell_word(target.as_bytes()))))
}

fn describe(Readers { outlook, view_bytes, .. }: &Readers) -> String {
    let mut lines = vec![format!("Its readers hide among {}", company(outlook.crowd, 0))];
    if outlook.crowd.files == 1 {
        lines.push(
            "  so miners can tell that this is what they read, until the pool has more".into(),
        );
    }
    let costs = match (outlook.index_bytes, outlook.typical_bytes.map(Size)) {
        (0, all) => vec![all.map(|size| format!("{size} for all of it"))],
        (index, file) => vec![
            Some(format!("{} for its index, once", Size(index))),
            file.map(|size| format!("{size} for a typical file")),
            view_bytes.map(|view| format!("{} for a page view", Size(view))),
        ],
    };
    let costs = Vec::from_iter(costs.into_iter().flatten());
    lines.push(format!("  each downloads {}", costs.join("; ")));
    lines.join("\n")
}
