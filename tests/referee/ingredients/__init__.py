"""The parts that families build scenarios from, each drawn at random."""
