"""When a rate repeats, jumps and turns: as its formula declares, or as sampling shows."""
