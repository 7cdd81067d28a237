"""What the user has asked for. A model remembers it, so that its search can be repeated."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, replace

from pgm_facets.data.schema import Schema
from pgm_facets.models.tree import LatentTree
from pgm_facets.search.facets.grouping import LEAST_COLUMNS

Names = Sequence[Sequence[Hashable]]


@dataclass(frozen=True)
class Request:
    """See `FacetFinder`."""

    n_facets: int | None = None
    max_clusters: int = 8
    min_share: float | None = None
    weight_type: str = "survey"
    groups: Names = ()
    n_clusters: int | None = None
    group_clusters: Sequence[int] = ()  # for each of the groups, or none
    shapes: bool = True

    @property
    def is_classic(self) -> bool:
        """Whether it is for latent class or profile analysis as the textbooks have it."""
        return not self.shapes and bool(self.n_clusters or self.group_clusters)

    @property
    def n_free_columns_needed(self) -> int:
        """For the facets that are asked for beyond the groups."""
        return LEAST_COLUMNS * ((self.n_facets or 0) - len(self.groups))

    def record_in(self, model: LatentTree) -> None:
        """The groups go with their columns, which may be renamed."""
        settings = asdict(replace(self, groups=(), group_clusters=list(self.group_clusters)))
        model._finder_settings = {
            name: value
            for name, value in settings.items()
            if value is not True and value is not None and value not in ((), [])
        }
        places = {name: place for place, group in enumerate(self.groups) for name in group}
        model._describe_columns(model.schema.with_trait("group", places))

    @classmethod
    def recorded_in(cls, model: LatentTree) -> "Request | None":
        """None unless `FacetFinder` learned the model."""
        if not model._finder_settings:
            return None
        schema = model.schema
        groups: dict[int, list[Hashable]] = {}
        for name in schema.columns:
            if (place := schema.traits_of(name).group) is not None:
                groups.setdefault(place, []).append(name)
        return cls(**model._finder_settings, groups=[groups[place] for place in sorted(groups)])


def before_the_search(schema: Schema) -> Schema:
    """A found model's schema, without what the search settled."""
    scales = [name for name, traits in schema.traits.items() if traits.n_levels]
    schema = schema.with_trait("is_ordinal", dict.fromkeys(scales, True))
    schema = schema.with_trait("is_tied", dict.fromkeys(schema.continuous, False))
    return schema.with_trait("finest_spread", dict.fromkeys(schema.continuous))
