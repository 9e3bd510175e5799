"""What every part of a scenario shares: validation, its table form and its name in TOML."""

__all__: list[str] = []
