"""to_parquet.py CSV PARQUET: DuckDB with its default settings."""

import sys

import duckdb

source, target = (path.replace("'", "''") for path in sys.argv[1:])
duckdb.sql(f"COPY (FROM read_csv('{source}')) TO '{target}' (FORMAT parquet)")
print("DuckDB", duckdb.__version__)
