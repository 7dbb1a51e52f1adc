"""One scenario's LP: solving it, judging its answer, and the cut that its duals give."""
