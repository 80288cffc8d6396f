"""The command's exit statuses."""

DONE, FAILED, BAD_INPUT, RISK_NOT_MET, RULE_BROKEN, INTERRUPTED = 0, 1, 2, 3, 4, 130
