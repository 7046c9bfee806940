"""What a growth record can and cannot say of the slopes."""

from pyrelstan.laws.power_law import GrowthLikelihood
from pyrelstan.priors.parameters import Parameter


def unbounded_slopes(model: GrowthLikelihood, slopes: list[Parameter]) -> list[Parameter]:
    """A failure before the end of a slope's stretch is what rules out a huge slope."""
    pull = model.log_time_sums + model.grouped @ model.law.log_times(model.record.upper)
    return [slope for slope, size in zip(slopes, pull, strict=True) if size == 0]


def slope_cautions(model: GrowthLikelihood, slopes: list[Parameter]) -> list[str]:
    """Say where the data are too few to move a default prior on a slope."""
    record, change_at = model.record, model.law.change_at
    stretches = [("", record.n, len(record.counts))]
    if change_at is not None:
        before = record.until(change_at)
        stretches = [
            (" after the change", record.n - before.n, len(record.counts)),
            (" before the change", before.n, len(before.counts)),
        ]
    cautions, late = [], [slope.name for slope in unbounded_slopes(model, slopes)]
    # One-shot trials that fail at the end do bound the slope, since no chance passes 1.
    late = [] if model.binomial else late
    is_grouped = record.times is None
    early = is_grouped and not model.binomial and record.lower[0] == 0
    early = early and record.counts[0] == record.n
    for slope, (where, failures, periods) in zip(slopes, stretches, strict=True):
        if failures < 2 or (is_grouped and periods < 2):
            cause = ("no failures", "one failure", "one interval")[min(failures, 2)]
        elif slope.name in late:
            cause = "every failure at the very end"
        elif early:
            cause = "every failure in the first interval"
        else:
            continue
        if slope.is_default:
            cautions.append(
                f"With {cause}{where}, the answers rest heavily on the default prior for "
                f"{slope.name}. Give it a prior from similar programmes."
            )
    return cautions
