# Each rule is quiet while all is well, and then fires.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - series: 'up{job="tacet"}'
        values: 1 0 1 0+0x5
    alert_rule_test:
      - { eval_time: 2m, alertname: NodeDown }
      - eval_time: 6m
        alertname: NodeDown
        exp_alerts:
          - exp_labels: { job: tacet }
            exp_annotations:
              summary: A miner that other miners cannot reach misses a challenge within minutes.

  - interval: 1m
    input_series:
      - series: 'tacet_miner_audit_periods_unanswered{miner="5"}'
        values: 0 0 1
    alert_rule_test:
      - { eval_time: 1m, alertname: SampleUnanswered }
      - eval_time: 2m
        alertname: SampleUnanswered
        exp_alerts:
          - exp_labels: { miner: "5" }
            exp_annotations:
              summary: Miner 5 is losing pay, and after 48 periods will be suspended.

  - interval: 1m
    input_series:
      - series: 'tacet_miner_records_lacking{miner="5"}'
        values: 3+0x40
    alert_rule_test:
      - { eval_time: 29m, alertname: RecordsLacking }
      - eval_time: 31m
        alertname: RecordsLacking
        exp_alerts:
          - exp_labels: { miner: "5" }
            exp_annotations:
              summary: Miner 5 cannot fetch some records from its pool.

  - interval: 1m
    input_series:
      - series: 'tacet_miner_read_score{miner="5"}'
        values: 1 0.5
    alert_rule_test:
      - { eval_time: 0m, alertname: ReadsIgnored }
      - eval_time: 1m
        alertname: ReadsIgnored
        exp_alerts:
          - exp_labels: { miner: "5" }
            exp_annotations:
              summary: Verifiers get no answer from miner 5. Under a score of 0.5 it gets no new files.

  - interval: 1m
    input_series:
      - series: 'tacet_miner_disk_free_bytes{miner="5"}'
        values: 11000000000 9000000000
    alert_rule_test:
      - { eval_time: 0m, alertname: DiskLow }
      - eval_time: 1m
        alertname: DiskLow
        exp_alerts:
          - exp_labels: { miner: "5" }
            exp_annotations:
              summary: Miner 5 has under 10 GB free, and will soon refuse uploads.

  - interval: 1m
    input_series:
      - series: 'substrate_block_height{job="tacet", status="finalized"}'
        values: 0+10x20 200+0x20
    alert_rule_test:
      - { eval_time: 0m, alertname: ChainStalled }
      - { eval_time: 1m, alertname: ChainStalled }
      - { eval_time: 15m, alertname: ChainStalled }
      - { eval_time: 28m, alertname: ChainStalled }
      - eval_time: 31m
        alertname: ChainStalled
        exp_alerts:
          - exp_labels: { job: tacet, status: finalized }
            exp_annotations:
              summary: The node has finalized no block for ten minutes. Check its peers and its clock.

  - interval: 1m
    input_series:
      - series: 'tacet_miner_suspended{miner="5"}'
        values: 0 1
    alert_rule_test:
      - { eval_time: 0m, alertname: MinerSuspended }
      - eval_time: 1m
        alertname: MinerSuspended
        exp_alerts:
          - exp_labels: { miner: "5" }
            exp_annotations:
              summary: Miner 5 loses stake until it passes an audit. Its log says what it lacks.

  - interval: 1m
    input_series:
      - series: 'tacet_miner_records_lost{miner="5"}'
        values: 0 1
    alert_rule_test:
      - { eval_time: 0m, alertname: RecordsLost }
      - eval_time: 1m
        alertname: RecordsLost
        exp_alerts:
          - exp_labels: { miner: "5" }
            exp_annotations:
              summary: Restore the records that miner 5 logs as lost. After 12 hours it pays their owners.

  - interval: 1h
    input_series:
      - series: tacet_s3_funds_low
        values: 0 1
      - series: tacet_s3_checked_timestamp_seconds
        values: 0+0x7
    alert_rule_test:
      - { eval_time: 0h, alertname: FundsLow }
      - eval_time: 1h
        alertname: FundsLow
        exp_alerts:
          - exp_annotations:
              summary: The gateway's account needs more tokens. Its log says how many.
      - { eval_time: 6h, alertname: AccountUnwatched }
      - eval_time: 7h
        alertname: AccountUnwatched
        exp_alerts:
          - exp_annotations:
              summary: The gateway has not looked at its account for six hours. Check its node.

  - interval: 1m
    input_series:
      - series: tacet_s3_unrenewed_files
        values: 1+0x70
    alert_rule_test:
      - { eval_time: 30m, alertname: FilesUnrenewed }
      - eval_time: 65m
        alertname: FilesUnrenewed
        exp_alerts:
          - exp_annotations:
              summary: Some files will soon expire. The gateway's log says why it has not renewed them.
