"""The base of every plugin's and stage's settings."""

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """Typed settings with defaults, as a pydantic model. Unknown names are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True, defer_build=True
    )
