"""Every number that decides what `FacetFinder` finds.

Gains and prices are in nats for each row, on top of what BIC asks. BIC buys whatever is real, and
in a large table nearly everything is; with a price, the answer depends little on the number of
rows. The benchmark `rules` switches each of these off in turn.
"""

# Which columns make a facet

#: Two columns belong together if their squared correlation is at least this share of what each
#: has with its closest partners. On questionnaires, any value from 0.3 to 0.4 does about as well.
COHESION = 0.35
#: A column follows a facet if it gains this much by it, as from a correlation of 0.1.
LEAST_LINK = 0.005
#: A gradient is a facet if it gains this much, as two columns with a correlation of 0.25 do.
LEAST_GAIN = 0.03
#: Where the typical column gains under this, the two above shrink in proportion.
TYPICAL_GAIN = 0.06
#: A facet's *echo* in another is the share of what it says of its own columns that the other says
#: too. From the first of these, types of both are tried. Under the second, the two are apart. From
#: the third, the other may replace it.
LEAST_ECHO, APART_ECHO, KEPT_ECHO = 0.15, 0.33, 0.55
#: Numbers with so many types, which gain so much, are one facet, however closely a few of the
#: columns trace some of those types.
MANY_TYPES, MANY_TYPES_EVIDENCE = 5, 0.25

# How many clusters

#: Types must beat a continuum by this much. With less, more faint types are found among ordered
#: answers, but so are false ones in questionnaires and skewed traits.
TYPES_MARGIN = 0.02
#: The price of a cluster on normal scores. Real questionnaires and skewed traits gain under 0.01.
LEAST_PRICE = 0.025
#: In the columns' own units skew also gains, so the price is this share of the gain, up to a limit.
CLUSTER_SHARE, MOST_PRICE = 0.2, 0.15
#: Covariances of their own gain still more by skew. They must gain this much to change the count.
UNTIED_PRICE = 0.5
#: The price of a latent class, as a share of what the first split of the rows gains. Slices of a
#: gradient gain ever less, and true classes do not.
CLASS_SHARE = 0.08
#: A cluster under this share of the rows must have so many rows, and they must be so sure of it.
SMALL_SHARE, LEAST_ROWS, LEAST_CERTAINTY = 0.02, 10, 0.93
#: Among numbers, that also holds for a cluster under this share of an equal part: it may be a tail.
TAIL_SHARE = 0.25
#: Three or more classes of which the rows are so sure are types.
SURE = 0.99
#: The levels of a gradient. Under types it needs more, unless a pouch soaks up what they leave.
N_LEVELS, N_LEVELS_WITHOUT_POUCH = 3, 5
#: An ordinal column gets a free table if its order hides this share of what the clusters say of it.
ORDER_LOSS = 0.35

# Facets that share columns

#: They must be about independent: each pair of their clusters holds this share of the rows that
#: chance would give it, and each cluster this share of an equal part.
LEAST_OVERLAP, LEAST_EVENNESS = 0.33, 0.4
#: A gradient under types is shown if it holds this share of their columns' variation.
GRADIENT_SHARE = 0.3
#: A column follows such a facet if that explains this share of it, with the others held equal.
LEAST_EFFECT = 0.1
