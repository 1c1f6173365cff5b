# Prometheus rules for a node that is scraped as the job `tacet`, on a live chain.
# `promtool test rules alerts.test.yml` tests them.
groups:
  - name: tacet
    rules:
      - alert: NodeDown
        expr: up{job="tacet"} == 0
        for: 2m
        annotations:
          summary: A miner that other miners cannot reach misses a challenge within minutes.
      - alert: SampleUnanswered
        expr: tacet_miner_audit_periods_unanswered > 0
        annotations:
          summary: Miner {{ $labels.miner }} is losing pay, and after 48 periods will be suspended.
      - alert: MinerSuspended
        expr: tacet_miner_suspended > 0
        annotations:
          summary: Miner {{ $labels.miner }} loses stake until it passes an audit. Its log says what it lacks.
      - alert: RecordsLost
        expr: tacet_miner_records_lost > 0
        annotations:
          summary: Restore the records that miner {{ $labels.miner }} logs as lost. After 12 hours it pays their owners.
      - alert: RecordsLacking
        expr: tacet_miner_records_lacking > 0
        for: 30m
        annotations:
          summary: Miner {{ $labels.miner }} cannot fetch some records from its pool.
      - alert: ReadsIgnored
        expr: tacet_miner_read_score < 0.7
        annotations:
          summary: Verifiers get no answer from miner {{ $labels.miner }}. Under a score of 0.5 it gets no new files.
      - alert: DiskLow
        expr: tacet_miner_disk_free_bytes < 10e9
        annotations:
          summary: Miner {{ $labels.miner }} has under 10 GB free, and will soon refuse uploads.
      - alert: ChainStalled
        # A series that is younger than the window has had no time to change.
        expr: >-
          changes(substrate_block_height{job="tacet", status="finalized"}[10m]) == 0
          and substrate_block_height{job="tacet", status="finalized"} offset 10m
        annotations:
          summary: The node has finalized no block for ten minutes. Check its peers and its clock.

  # These are for `tacet s3`, under any job's name.
  - name: tacet-s3
    rules:
      - alert: FundsLow
        expr: tacet_s3_funds_low > 0
        annotations:
          summary: The gateway's account needs more tokens. Its log says how many.
      - alert: FilesUnrenewed
        expr: tacet_s3_unrenewed_files > 0
        for: 1h
        annotations:
          summary: Some files will soon expire. The gateway's log says why it has not renewed them.
      - alert: AccountUnwatched
        expr: time() - tacet_s3_checked_timestamp_seconds > 6 * 3600
        annotations:
          summary: The gateway has not looked at its account for six hours. Check its node.
