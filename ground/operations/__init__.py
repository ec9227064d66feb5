"""Launch, uplink, recording and replay."""
