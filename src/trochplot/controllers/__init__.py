"""One package for each protocol: it turns a plan into commands, and replies into events. None does any I/O."""
