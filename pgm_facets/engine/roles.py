"""What the latents of a found tree are for, beyond being facets."""

from dataclasses import dataclass, field


@dataclass
class Roles:
    shapes: list[int] = field(default_factory=list)
    crosses: list[int] = field(default_factory=list)
    gradients: list[int] = field(default_factory=list)  # the facets that are levels of one

    def __add__(self, other: "Roles") -> "Roles":
        return Roles(
            self.shapes + other.shapes,
            self.crosses + other.crosses,
            self.gradients + other.gradients,
        )
