"""Classes found by clustering."""

from typing import Self

import numpy as np
from pydantic import model_validator

from seisproj.methods import Context, DataError, Field
from seisproj.methods.classes._classes import Classes, Classified

_MOST_TRIED, _MOST_POINTS = 6, 1500


class Clusters(Classes):
    """Classes by k-means in the cross-plot, with both properties scaled to unit variance.

    They are numbered by their first property. Without `count`, it takes the number from 2 to 6 with
    the best silhouette. K-means divides any cloud: a silhouette under 0.5 means that these classes
    are cuts through a continuum, and not separate rocks.
    """

    citation = "Rousseeuw (1987); Maercklin (2004, thesis), section 7.4"
    example = """
        on = "pairs"
        count = 3
    """

    count: int | None = Field(None, ge=2, le=20, description="How many. Default: the best.")
    names: list[str] = Field([], description="One for each. Default: letters.")
    seed: int = Field(0, ge=0, description="Chooses the starts.")

    @model_validator(mode="after")
    def _a_name_for_each(self) -> Self:
        if self.names and len(self.names) != self.count:
            raise ValueError("with names, set count to how many they are.")
        return self

    def run(self, context: Context) -> Classified:
        from scipy.cluster.vq import kmeans, vq
        from scipy.spatial.distance import cdist

        points = self.cross_plot()[1]
        points = (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-12)
        random = np.random.default_rng(self.seed)
        some = points[random.permutation(len(points))[:_MOST_POINTS]]
        distinct, apart = len(np.unique(some.round(9), axis=0)), cdist(some, some)
        if distinct < (self.count or 2):
            raise DataError(f"the nodes have only {distinct} different pairs of values.")
        tried = []
        for count in [self.count] if self.count else range(2, min(_MOST_TRIED, distinct) + 1):
            centres = kmeans(some, count, 20, seed=random)[0]
            labels = vq(some, centres)[0]
            members = labels == np.arange(len(centres))[:, None]
            means = members @ apart / np.maximum(members.sum(axis=1, keepdims=True) - members, 1)
            own, other = (
                means[labels, np.arange(len(some))],
                np.where(members, np.inf, means).min(axis=0),
            )
            silhouette = np.mean((other - own) / np.maximum(other, own)) if len(centres) > 1 else -1
            tried.append((float(silhouette), centres))
        # A few nodes on a boundary are not worth a class of their own.
        best = max(score for score, _ in tried)
        silhouette, centres = next(one for one in tried if one[0] >= best - 0.02)
        if self.count is None:
            context.used("count", len(centres))
        context.measure("Silhouette", silhouette)
        if silhouette < 0.5:
            context.warn("the classes are not well apart, so they only divide a continuum.")
        labels = vq(points, centres[np.argsort(centres[:, 0])])[0] + 1
        names = self.names or [chr(ord("A") + i) for i in range(len(centres))]
        return self.classified(labels, names, context)
