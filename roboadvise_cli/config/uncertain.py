"""The law of a setting that is not known for sure."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from roboadvise_cli.config.section import Section
from roboadvise_cli.config.values import Number
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import SettingError, listed
from roboadvise_cli.support.wording import Z_90

_MOST_DEVIATIONS = 4  # a normal law is cut here, so that its ends can be checked
_Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]


class Law(Section):
    """The distribution of one uncertain setting. Exactly one of its keys is given."""

    uniform: _Pair | None = Field(default=None, description="Its two ends.")
    log_uniform: _Pair | None = Field(default=None, description="Its two ends.")
    normal: _Pair | None = Field(default=None, description="Its 5% and 95% points.")
    log_normal: _Pair | None = Field(default=None, description="Its 5% and 95% points.")
    one_of: list[Number] | None = Field(default=None, min_length=1, description="Equally likely values.")

    @model_validator(mode="before")
    @classmethod
    def _is_a_law(cls, given: Any) -> Any:
        if not isinstance(given, dict | Law):
            raise ValueError("expected a distribution, such as {uniform: [1, 2]}")
        return given

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if sum(values is not None for _, values in self) != 1:
            raise ValueError(f"give exactly one of {listed(type(self).model_fields)}")
        if self.name != "one_of" and self.numbers[0] > self.numbers[1]:
            if self.name.endswith("normal"):
                text = "the two numbers are its 5% and 95% points, not a mean and a standard deviation"
                raise SettingError((self.name,), f"{text}; those lie 1.645 standard deviations from the mean")
            raise SettingError((self.name,), "the first number is above the second; swap them")
        if self.is_logarithmic and self.numbers[0] <= 0:
            raise SettingError((self.name,), f"needs numbers above 0, found {self.numbers[0]:g}")
        return self

    @property
    def name(self) -> str:
        return next(name for name, values in self if values is not None)

    @property
    def numbers(self) -> list[float]:
        return list(getattr(self, self.name))

    @property
    def is_logarithmic(self) -> bool:
        return self.name.startswith("log_")

    def quantile(self, probability: Floats) -> Floats:
        """Return the law's quantiles. Those at 0 and 1 are the least and the greatest value that it gives."""
        if self.one_of:
            place = (probability * len(self.one_of)).astype(int).clip(max=len(self.one_of) - 1)
            return np.asarray(np.sort(self.one_of)[place])
        low, high = np.log(self.numbers) if self.is_logarithmic else self.numbers
        share = probability
        if self.name.endswith("normal"):
            from scipy.special import ndtri

            share = 0.5 + ndtri(probability).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS) / (2 * Z_90)
        values = low + (high - low) * share
        values = np.exp(values) if self.is_logarithmic else values
        return np.asarray(
            values if self.name.endswith("normal") else values.clip(min(self.numbers), max(self.numbers))
        )

    def whole_quantile(self, probability: Floats) -> Floats:
        """Return the quantiles as whole numbers. The ends of a uniform law get a full share, as the others
        do.
        """
        if not self.name.endswith("uniform"):
            return self.quantile(probability).round()
        low, high = np.round(self.numbers)
        least = max(low, 1) if self.is_logarithmic else low
        wider = self.model_copy(update={self.name: [least - 0.5, high + 0.5]})
        return np.asarray(wider.quantile(probability).round().clip(low, high))
