//! What `tacet collection` prints.

use crate::{
    commands::get::miners_line,
    output::{counted, shell_word, table},
};
use tacet_common::{
    listed,
    units::{Size, Span, Tokens},
};
use tacet_sdk::{
    CollectionEntry, CollectionPlan, CollectionRead, CollectionStatus, Health, MemberStatus,
    MinerId, Printable, Repaired, Replacement,
};

pub fn entry_row(entry: &CollectionEntry) -> [String; 2] {
    let size = entry.size.map_or(entry.kind.into(), |size| Size(size).to_string());
    [size, Printable(&entry.path).to_string()]
}

pub fn describe_plan(plan: &CollectionPlan, colluding: usize, term: Span) -> String {
    let CollectionPlan { name, blocks, groups, manifest_pool, manifest_faults, .. } = plan;
    let (secrecy, spare) = (
        if plan.public { "public" } else { "encrypted" },
        groups.len().saturating_sub(colluding.saturating_add(1)),
    );
    let mut lines = vec![format!(
        "{name} ({}, {}, {secrecy}) is cut into {blocks} blocks of {}",
        counted(plan.files, "file"),
        Size(plan.size),
        Size(plan.block_len.into()),
    )];
    lines.extend(
        (0..)
            .zip(groups)
            .map(|(number, pools)| format!("  group {number}: pools {}", listed(pools))),
    );
    lines.push(format!(
        "  {} of rows, kept for {term}, for a rent of {:.6}",
        Size(plan.stored_bytes),
        Tokens(plan.cost)
    ));
    lines.push(match colluding.min(groups.len() - 1) {
        0 => "  reads are plain: the miners see what is read".into(),
        hidden => format!(
            "  a read hides from {}, even with {} lost",
            counted(hidden, "colluding operator"),
            counted(spare, "miner")
        ),
    });
    lines.push(match groups.len() - 1 {
        0 => "  the files are lost if one miner is".into(),
        lost => format!("  the files survive the loss of any {}", counted(lost, "miner")),
    });
    lines.push(format!(
        "  the manifest, which every read needs, is in pool {manifest_pool} and survives {} there",
        counted(*manifest_faults, "faulty miner")
    ));
    lines.join("\n")
}

pub fn describe_read(report: &CollectionRead) -> String {
    let (blocks, among) = (counted(report.blocks, "block"), counted(report.hidden_among, "file"));
    let how = match report.colluding {
        None => format!("all {blocks}, hidden among {among}"),
        Some(0) => format!("{blocks} by a plain read, which hides nothing from the miners"),
        Some(colluding) => {
            format!("{blocks} by XOR PIR across {} groups, hidden among {among}", colluding + 1)
        }
    };
    let (sent, received) = (Size(report.sent_bytes), Size(report.received_bytes));
    format!("\n  from {}: {how}\n  sent {sent}, received {received}", report.name)
        + &miners_line("lied", &report.liars)
        + &miners_line("suspect", &report.suspects)
        + &miners_line("silent", &report.silent)
}

pub fn describe_status(status: &CollectionStatus) -> String {
    let CollectionStatus { name, blocks, rank, members, .. } = status;
    let row = |member: &MemberStatus| {
        let why = member.failure.as_ref().map_or(String::new(), |failure| format!(": {failure}"));
        [
            member.group.to_string(),
            member.pool.to_string(),
            member.miner.as_ref().map_or("-".into(), MinerId::to_string),
            member.rows.to_string(),
            word_for(member.health) + &why,
        ]
    };
    let mut lines = vec![
        format!(
            "{name}: {}, {}, in {blocks} blocks of {}",
            counted(status.files, "file"),
            Size(status.size),
            Size(status.block_len.into())
        ),
        table(["GROUP", "POOL", "MINER", "ROWS", "HEALTH"], members.iter().map(row)),
        match status.colluding {
            Some(0) => "One group is whole, so only `get --whole` is private.".into(),
            Some(most) => {
                format!("A read can hide from up to {}.", counted(most, "colluding operator"))
            }
            None if rank == blocks => {
                "No group is whole, but `get --whole` can still decode it.".into()
            }
            None => {
                format!("The rows known to be sound have rank {rank}, and decoding takes {blocks}.")
            }
        },
    ];
    if members.iter().any(|member| member.health != Health::Sound) {
        lines.push(format!(
            "Its owner can run `tacet collection repair {}`.",
            shell_word(name.as_bytes())
        ));
    }
    lines.join("\n")
}

pub fn describe_repair(repaired: &Repaired) -> String {
    let Repaired { name, replacements, .. } = repaired;
    if replacements.is_empty() {
        return format!("Every member of {name} is sound, so nothing was changed");
    }
    let line = |&Replacement { group, from, health, to, .. }: &Replacement| {
        let outcome = to.map_or("no pool can take its place".into(), |to| {
            format!("fresh rows are in pool {to}")
        });
        format!("\n  group {group}: pool {from} was {}; {outcome}", word_for(health))
    };
    format!(
        "Stored {} of rows for {name}{}",
        Size(repaired.stored_bytes),
        String::from_iter(replacements.iter().map(line))
    )
}

fn word_for(health: Health) -> String {
    format!("{health:?}").to_lowercase()
}
