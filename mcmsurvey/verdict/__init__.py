"""Whether a track meets the risk and keeps the rules."""
