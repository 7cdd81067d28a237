"""What a search may do, and what it must gain by it. EAST asks only that BIC rises."""

from pgm_facets.engine.tree import Tree
from pgm_facets.inference.leaves import Leaf
from pgm_facets.search.candidate import Candidate, Edit
from pgm_facets.search.screening import Screen


class Rules:
    """No rules. `search.facets.rules` has those of `FacetFinder`."""

    #: The least log-likelihood for each row that a column must gain from its latent.
    least_link = 0.0

    def toll(self, edit: Edit, screen: Screen) -> float:
        """The least log-likelihood that an edit must gain, whatever BIC asks.

        Negative for an edit that may lose that much, and infinite for one that is not allowed.
        """
        return 0.0

    def admits(self, candidate: Candidate, screen: Screen) -> bool:
        """Whether the fitted result of an edit may stand."""
        return True

    def n_spare(self, tree: Tree, latent: int) -> int:
        """How many columns may leave a latent for no other. Of the last two, ND must decide."""
        return max(tree.degree(latent) - 2, 0)

    def may_release(self, leaf: Leaf) -> bool:
        """Whether a column may leave the tree."""
        return True
