telemetry:
  enabled: false
nux:
  enabled: false
# Steps report through the event log. Capturing their output as well starts two processes per run.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
# Otherwise every event of a run is printed in the terminal that started the UI.
python_logs:
  python_log_level: INFO
run_coordinator:
  module: dagster.core.run_coordinator
  class: QueuedRunCoordinator
  config:
    max_concurrent_runs: 2
    dequeue_interval_seconds: 1
