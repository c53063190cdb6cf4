"""Everything an operator can set, each as a `LIFECAST_*` environment variable."""

import os
import re
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat, PositiveInt, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

MEGABYTE = 2**20

Days = Annotated[float, Field(gt=0, le=100_000)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="LIFECAST_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///lifecast.db", repr=False)
    max_connections: int = Field(8, ge=4)
    public_url: str | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()

    retention_days: Annotated[dict[str, Days], NoDecode] = {}

    heavy_processes: PositiveInt = 2
    worker_processes: PositiveInt = min(os.cpu_count() or 1, 4)
    worker_timeout_seconds: PositiveFloat = 15
    max_step_attempts: PositiveInt = 5
    max_step_outages: PositiveInt = 12
    max_step_seconds: PositiveFloat = 3600

    max_body_bytes: PositiveInt = 64 * MEGABYTE
    max_unpacked_bytes: PositiveInt = 256 * MEGABYTE
    max_result_bytes: PositiveInt = 1024 * MEGABYTE
    max_rows: PositiveInt = 1_000_000
    max_json_depth: PositiveInt = 32
    max_simulated_years: PositiveInt = 1_000_000
    max_queued_jobs: PositiveInt = 1000
    max_heavy_requests: PositiveInt = 32
    max_requests_per_minute: PositiveInt = 600_000
    max_cache_bytes: PositiveInt = 192 * MEGABYTE

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _split_on_commas(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        origins = [origin.strip().rstrip("/") for origin in value.split(",") if origin.strip()]
        if not all(origin.startswith(("http://", "https://")) for origin in origins):
            raise ValueError("list whole origins, such as https://pricing.example.com")
        return origins

    @field_validator("public_url")
    @classmethod
    def _whole_address(cls, value: str | None) -> str | None:
        if value and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w.~%-]+)*/?", value, re.ASCII):
            raise ValueError("give a whole address, such as https://example.com/lifecast")
        return value and value.rstrip("/")

    @field_validator("retention_days", mode="before")
    @classmethod
    def _split_pairs(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        pairs = [pair.split("=") for pair in value.replace(" ", "").split(",") if pair]
        if any(len(pair) != 2 for pair in pairs) or len(dict(pairs)) < len(pairs):
            raise ValueError("give each kind its days once, as in quote=3650,batch=30")
        return dict(pairs)

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value
