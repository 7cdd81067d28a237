"""The search for a tree, by hill climbing on BIC (EAST; Chen et al., 2012).

From the smallest piece to the largest:

- An *operator* proposes a shortlist of *edits* at one latent, from the quick statistics of a
  `Screen`, which holds the current model's posteriors fixed.
- A `Candidate` is an edit being scored by local EM, and a *race* picks the best of some candidates.
- A `Climb` makes winning edits until none is left. Its end, a local maximum, is a *summit*.
- The `Portfolio` runs several climbs, and then improves on their summits in *rounds*.

A *sweep* is one E-step over the rows. An edit *pays* if it gains more log-likelihood than BIC
charges for its parameters. Latents are numbers, and columns are their indices in `Dataset.cells`.
"""
