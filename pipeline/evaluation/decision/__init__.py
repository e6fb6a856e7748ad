"""From the measures to the judgement of each method, and to the one that a study recommends."""
