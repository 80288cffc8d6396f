"""The command's exit statuses."""

DONE = 0
FAILED = 1  # the input was good, but a notebook, a worker or the disk failed
BAD_INPUT = 2
RISK_NOT_MET = 3
RULE_BROKEN = 4  # a safety rule, under `check --strict`
INTERRUPTED = 130  # as a shell reports Ctrl-C
