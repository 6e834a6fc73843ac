"""One package for each protocol: plan to commands, replies to events. No I/O."""
