"""Why a model decides as it does, as plain data."""
