"""The one description of a model's rows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np
import pandas as pd

from momentlab.core.advice import option
from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.errors import DataWarning, InputError, MomentlabWarning
from momentlab.core.inputs import check_choice
from momentlab.sample import missing
from momentlab.sample.calendar import NO_SERIES, REPEATS
from momentlab.sample.dependence import SHORTEST, neighbours_are_related
from momentlab.sample.effects import Effects, read_effects, singletons
from momentlab.sample.formula import Formula
from momentlab.sample.frames import as_frame, as_pandas
from momentlab.sample.keys import Keys, read_clusters, read_weights
from momentlab.sample.labels import aligned, index_of
from momentlab.sample.terms import Terms, evaluate, new_regressors

RowsOption = Literal["auto", "independent", "series"]
Kind = Literal["undecided", "independent", "clusters", "panel", "series", "ambiguous"]

_NO_CLUSTER = "with no cluster"
_ALONE = "that are alone at their level of an absorbed effect"
_BARE, _SHORT = "assumed of bare arrays", "too few for a series"
# The reason for a kind that the data decide, by whether neighbouring rows are related.
_JUDGED = {
    True: "neighbouring rows are related",
    False: "neighbouring rows look unrelated",
    None: "too few to tell",
}


@dataclass(frozen=True, eq=False)
class Sample:
    """A user's rows: which are used, in what order, and how they depend on one another.

    `read` describes the data. `declare` adds the options of a fit, and settles `kind` unless only
    the data can tell. `judge` settles it then.

    Attributes
    ----------
    size : int
        The number of the user's rows, to which every array here refers.
    index : pandas.Index or None
        Their labels.
    source : any
        The data, in which names of columns are looked up.
    keys : Keys
        The units and times.
    design_weights : Series or None
    survey : bool
        Whether weights mean that the rows were drawn independently.
    cluster_labels : tuple of Series
        For each way of clustering.
    effect_codes : DataFrame or None
        The levels of the fixed effects to absorb.
    omitted : mapping
        For each reason to leave rows out, the rows that it hits.
    terms : Terms or None
        The formula's values on the rows that are kept, in the user's order.
    kind, reason : str
        ``ambiguous`` rows may be a sorted cross-section or an undated series.
    """

    size: int
    index: pd.Index | None
    source: Any
    keys: Keys
    design_weights: pd.Series | None = None
    cluster_labels: tuple[pd.Series, ...] = ()
    omitted: Mapping[str, Flags] = field(default_factory=dict)
    formula: Formula | None = None
    terms: Terms | None = None
    kind: Kind = "undecided"
    reason: str = ""
    survey: bool = True
    effect_codes: pd.DataFrame | None = None

    @classmethod
    def read(
        cls,
        data: Any,
        *,
        size: int | None = None,
        index: pd.Index | None = None,
        unit: Any = None,
        time: Any = None,
        weights: Any = None,
        cluster: Any = None,
        formula: str | None = None,
        incomplete: Flags | None = None,
        absorb: Any = None,
        survey: bool = True,
    ) -> Self:
        """Describe the rows of a table, or else ``size`` rows with the labels ``index``.

        ``unit``, ``time``, ``weights`` and ``cluster`` are names of columns, or values for each
        row. ``incomplete`` flags rows that lack something else which the model needs.
        """
        source = as_pandas(data) if formula is None else as_frame(data).copy()
        size = len(source) if size is None else size
        if index is None and (own := index_of(source)) is not None and len(own) == size:
            index = own
        index = None if index is None else index.copy()
        keys = Keys.read(source, index, size, unit, time)
        omitted = {missing.MISSING: np.zeros(size, bool) if incomplete is None else incomplete}
        omitted |= keys.omissions()
        design = None if weights is None else read_weights(weights, source, index, size)
        if design is not None:
            omitted["with a weight that is missing or zero"] = ~(design.to_numpy() > 0)
        labels = () if cluster is None else read_clusters(cluster, source, index, size)
        if labels:
            omitted[_NO_CLUSTER] = _unlabelled(labels)
        effects = None if absorb is None else read_effects(absorb, source, index, size)
        if effects is not None:
            omitted[missing.MISSING] = (
                omitted[missing.MISSING] | (effects < 0).any(axis=1).to_numpy()
            )
        parsed = None if formula is None else Formula.read(formula)
        sample = cls(size, index, source, keys, design, labels, omitted, parsed)
        return replace(sample, survey=survey, effect_codes=effects)._evaluated()

    def _evaluated(self) -> Self:
        """With the formula's terms, and without the rows that lack one or that an effect fits."""
        wanted = self.kept
        if self.formula is None:
            return self
        self.keys.require_lags(self.formula, self.index)
        terms = evaluate(self.formula, self.source, wanted, self.keys.earlier)
        lacking = self.omitted[missing.MISSING] | (wanted & ~terms.complete)
        sample = replace(self, terms=terms, omitted={**self.omitted, missing.MISSING: lacking})
        if (
            self.effect_codes is None
            or not (alone := singletons(self.effect_codes, sample.kept)).any()
        ):
            return sample
        if (alone == sample.kept).all():
            raise InputError("Every row is alone at its level of an absorbed effect. Absorb fewer.")
        omitted = {**sample.omitted, _ALONE: self.omitted.get(_ALONE, False) | alone}
        return replace(sample, omitted=omitted)._evaluated()

    # The rows in use

    @cached_property
    def kept(self) -> Flags:
        """Which of the user's rows are used."""
        return missing.kept_rows(self.omitted, self.size)

    @cached_property
    def positions(self) -> Ints:
        """The positions of the rows in use: in the user's order, or in that of a given ``time``."""
        order = self.keys.order
        return np.flatnonzero(self.kept) if order is None else order[self.kept[order]]

    @property
    def n(self) -> int:
        """The number of rows in use."""
        return len(self.positions)

    def take(self, values: Any) -> Any:
        """The rows in use, of an array or a pandas object that has all the user's rows or just
        those that are kept."""
        if self.keys.order is None and len(values) == self.n:
            return values
        places = self.positions
        if len(values) != self.size:
            places = np.cumsum(self.kept)[places] - 1
        return getattr(values, "iloc", values)[places]

    def lined_up(self, values: Any, argument: str) -> Any:
        """A user's further data, given for all the rows or just for those that are kept."""
        if np.shape(values)[:1] == (self.n,) != (self.size,):
            index = None if self.index is None else self.index[self.kept]
            return aligned(values, index, self.n, argument)
        return aligned(values, self.index, self.size, argument)

    def labelled(self, values: Floats, names: Any) -> Any:
        """Values on the rows in use, as a Series or a frame in the user's order."""
        index = pd.RangeIndex(self.size) if self.index is None else self.index
        index, values = index[self.kept].copy(), values[np.argsort(self.positions, kind="stable")]
        if values.ndim == 1:
            return pd.Series(values, index, name=names)
        return pd.DataFrame(values, index, list(names))

    @cached_property
    def shares(self) -> Floats | None:
        """The design weights of the rows in use, scaled to sum to one."""
        if self.design_weights is None:
            return None
        weights = self.take(self.design_weights.to_numpy())
        return np.asarray(weights / weights.sum())

    @cached_property
    def clusters(self) -> Ints | None:
        """For clusters and panels, each used row's cluster as a number from 0."""
        if self.kind == "panel" and self.keys.unit is not None:
            return self._codes(self.keys.unit)
        return self._codes(self.cluster_labels[0]) if self.cluster_labels else None

    @cached_property
    def crossed_clusters(self) -> Ints | None:
        """The same for a second way of clustering, if there is one."""
        return self._codes(self.cluster_labels[1]) if len(self.cluster_labels) > 1 else None

    def _codes(self, labels: pd.Series) -> Ints:
        codes = pd.factorize(self.take(labels))[0]
        if not codes.any():
            raise InputError("All rows are in one cluster, but standard errors need several.")
        return np.asarray(codes)

    @cached_property
    def effects(self) -> Effects | None:
        """The fixed effects to absorb, on the rows in use."""
        codes = self.effect_codes
        return None if codes is None else Effects(tuple(codes), self.take(codes.to_numpy()))

    def first_stage(self, name: str) -> Self:
        """The same rows, for the regression of one regressor on the instruments."""
        terms, formula = self.terms, self.formula
        if terms is None or terms.instruments is None or formula is None:
            raise InputError("A first stage needs a formula with instruments.")
        terms = Terms(terms.x[[name]], terms.instruments, None, terms.complete)
        return replace(self, terms=terms, formula=formula.first_stage())

    def regressors_for(self, data: Any) -> pd.DataFrame:
        """The formula's regressors on other data, with NaN in the rows that lack one."""
        assert self.formula is not None
        table, keys = as_frame(data), self.keys
        names = [
            key.name if keys.given and key is not None else None for key in (keys.unit, keys.time)
        ]
        new = Keys(len(table))
        if self.formula.has_lags:
            new = Keys.read(table, table.index, len(table), *names)
            new.require_lags(self.formula, table.index)
        fitted = self.source, self.kept, keys.earlier
        return new_regressors(self.formula, fitted, table, keys.earlier_in(new))

    # What kind of rows they are

    def declare(
        self, rows: str = "auto", cluster: Any = None, implied: tuple[str, str] | None = None
    ) -> Self:
        """Apply the options of a fit.

        ``implied`` is the kind of rows that some other option presupposes, and that option.
        """
        check_choice(rows, "rows", get_args(RowsOption))
        declared, said = None if rows == "auto" else rows, option("rows", rows)
        if implied is not None:
            if declared not in (None, implied[0]):
                raise InputError(f"{said} contradicts {implied[1]}. Leave one out.")
            declared, said = implied
        sample = self if cluster is None else self._with_clusters(cluster)
        if declared == "series":
            sample._require_one_series(said)
        kind, reason = sample._kind(declared)
        if kind == "series" and declared is None and sample.n < SHORTEST:
            kind, reason = "independent", _SHORT
        return replace(sample, kind=kind, reason=reason)

    def _with_clusters(self, cluster: Any) -> Self:
        # Labels may be given for the kept rows alone.
        if (
            not isinstance(cluster, str)
            and hasattr(cluster, "__len__")
            and len(cluster) == self.n != self.size
        ):
            index = None if self.index is None else self.index[self.kept]
            labels = tuple(
                way.set_axis(np.flatnonzero(self.kept)).reindex(range(self.size))
                for way in read_clusters(cluster, self.source, index, self.n)
            )
        else:
            labels = read_clusters(cluster, self.source, self.index, self.size)
        lacking = _unlabelled(labels)
        omitted = {**self.omitted, _NO_CLUSTER: self.omitted.get(_NO_CLUSTER, False) | lacking}
        sample = replace(self, cluster_labels=labels, omitted=omitted)
        return sample._evaluated() if (lacking & self.kept).any() else sample

    def _require_one_series(self, said: str) -> None:
        if self.cluster_labels:
            raise InputError(
                f"Clusters may hold any dependence, and take no blocks. Leave out {said} or "
                f"{option('cluster')}."
            )
        if self.survey and self.design_weights is not None:
            raise InputError(
                f"Design weights are for rows that are not a time series. Leave out {said}."
            )
        if self.keys.unit is not None and self.keys.given:
            raise InputError(f"A panel is not one series. Leave out {said} or {option('unit')}.")

    def _kind(self, declared: str | None) -> tuple[Kind, str]:
        """The first rule that applies."""
        if self.cluster_labels:
            names = [str(way.name) for way in self.cluster_labels if way.name is not None]
            return "clusters", f"by {' and '.join(names)}" if names else "given"
        if declared is not None:
            return "series" if declared == "series" else "independent", "declared"
        if self.keys.unit is not None:
            return "panel", f"clustered by {self.keys.unit.name}"
        if self.survey and self.design_weights is not None:
            return "independent", "they have design weights"
        if self.keys.dates is not None and self.keys.fault not in NO_SERIES:
            return "series", "dated"
        if not isinstance(self.source, pd.DataFrame) and self.keys.dates is None:
            return "series", _BARE
        return "undecided", ""

    def judge(self, influence: Floats) -> Self:
        """Settle an undecided kind, from series (n, k) whose means the estimates depend on."""
        if self.kind != "undecided":
            return self
        related = None if self.n < SHORTEST else neighbours_are_related(influence)
        return replace(
            self, kind="ambiguous" if related else "independent", reason=_JUDGED[related]
        )

    def describe(self) -> str:
        """The kind of rows and the reason, for a summary."""
        count = 0 if self.clusters is None else self.clusters.max() + 1
        crossed = "" if self.crossed_clusters is None else f" by {self.crossed_clusters.max() + 1}"
        words = {
            "clusters": f"{count}{crossed} clusters",
            "panel": f"a panel of {count} units",
            "series": "a series",
            "ambiguous": "sorted, or an undated series",
        }
        return f"{words.get(self.kind, self.kind)} ({self.reason})"

    def explanation(self) -> str:
        """The same as a sentence, for a paper."""
        dropped = f", after dropping {self.size - self.n}" * (self.n < self.size)
        return f"The rows were taken as {self.describe()}{dropped}."

    def choices(self) -> dict[str, str]:
        """The kind of rows, if the user did not state it."""
        stated = self.reason == "declared" or self.kind == "clusters" or self.keys.given
        return {} if stated and self.reason not in _JUDGED.values() else {"rows": self.kind}

    # What the user must be told

    def notices(self) -> list[MomentlabWarning]:
        """Warnings about omitted rows, dates and lags. A gap in a series is refused."""
        notices = [*self._about_omissions(), *self._about_dates(), *self.lag_notices()]
        notices += self._about_bar()
        if self.reason == _SHORT:
            text = (
                f"{self.n} rows are too few to estimate serial dependence, so none was allowed for."
            )
            notices.append(DataWarning(f"{text} {option('rows', 'independent')} silences this."))
        return notices

    def _about_omissions(self) -> list[MomentlabWarning]:
        order = np.arange(self.size) if self.keys.order is None else self.keys.order
        kept, labels = self.kept[order], None if self.index is None else self.index[order]
        gap = missing.has_gap(kept)
        if self.kind == "series" and not (self.reason == _BARE and gap):
            advice = f"If the rows are independent, give {option('rows', 'independent')}."
            advice += " A weight of zero counts as missing." * (self.design_weights is not None)
            return missing.trimmed_notices(kept, labels, advice)
        notices = missing.dropped_notices(self.omitted, self.index)
        if gap and self.kind in ("series", "ambiguous"):
            text = "Those on either side of a dropped row count as neighbours. Fill long gaps."
            notices[-1] = DataWarning(f"{notices[-1]} {text}")
        return notices

    def _about_dates(self) -> list[MomentlabWarning]:
        keys = self.keys
        if keys.dates is None or not keys.fault or (self._lagged and keys.panel is None):
            return []
        verdict, seen = keys.dates
        if self.kind == "series":
            return [DataWarning(verdict.message(keys.place, seen))]
        if self.reason not in _JUDGED.values():
            return []
        if keys.fault in REPEATS:
            what = "repeat, so they are no series"
            remedy = f"For a panel give {option('unit')} and {option('time')}; for a pooled"
        else:
            what = f"are out of order ({seen}), so the rows were not taken for a series"
            remedy = f"For a series sort them, or give {option('time')}; for a"
        return [
            DataWarning(
                f"The dates in {keys.place} {what}. {remedy} cross-section, "
                f"{option('rows', 'independent')} silences this."
            )
        ]

    @property
    def _lagged(self) -> bool:
        return self.formula is not None and self.formula.has_lags

    def lag_notices(self) -> list[MomentlabWarning]:
        """Warnings that a lag may not be the value of the period before."""
        keys, panel = self.keys, f" For a panel give {option('unit')} and {option('time')}."
        if not self._lagged:
            return []
        if keys.panel is not None:
            return [*keys.panel.calendar[1]]
        if keys.dates is not None and keys.fault:
            verdict, seen = keys.dates
            lags = "Lags were taken from the rows above, whatever their dates."
            text = f"{verdict.message(keys.place, seen)} {lags}{panel * (keys.fault in REPEATS)}"
            return [DataWarning(text)]
        if self.kind == "clusters" and keys.dates is None:
            text = "Lags were taken down the whole table, from one cluster into the next."
            return [DataWarning(text + panel)]
        return []

    def _about_bar(self) -> list[MomentlabWarning]:
        """fixest puts fixed effects after the bar, where instruments stand here."""
        keys = (self.keys.unit, self.keys.time, *self.cluster_labels)
        after = [] if self.formula is None else self.formula.instruments
        if not after or not set(after) <= {key.name for key in keys if key is not None}:
            return []
        dummies = " + ".join(f"C({name})" for name in after)
        text = f"What follows the bar was taken for instruments. For fixed effects, add {dummies}"
        return [DataWarning(f"{text} to the regressors instead, or absorb them.")]


def _unlabelled(ways: tuple[pd.Series, ...]) -> Flags:
    return np.any([way.isna().to_numpy() for way in ways], axis=0)
