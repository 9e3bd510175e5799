"""Why can a species invade? Its growth when rare, split among mechanisms.

By default after Ellner, Snyder and Adler (2016, 2019). To follow the method, read in this order:

- `partitioning`: what `pg.partition` does, step by step;
- `recording`: the environment (E) and competition (C), recorded while the residents live;
- `own_numbers`: an invader's own part of C, kept as shares of its total;
- `sides`, `names`, `averages`: what counts as E, and where E and C are held;
- `mechanisms`, `treatments`: each as a difference between replays, with E and C held or paired;
- `pairings`: which times and patches of E meet which of C;
- `discrete_replay`, `continuous_replay`: the growth rates that result;
- `exact`, `sampled`: averaging over a cycle once, or over replicates;
- `scaling`: the weights by which residents are compared with the invader.

With `by` nothing is replayed: `reruns` runs the residents again, in a `held_run` that keeps some of
the `named_factors` at their `means`.
"""
