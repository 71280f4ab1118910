"""Steps that remove false features before the method runs."""

__all__: list[str] = []
