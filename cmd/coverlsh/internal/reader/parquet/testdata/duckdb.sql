-- duckdb < duckdb.sql writes duckdb.parquet, a file from a writer that shares no code with ours or with parquet-go.
COPY (FROM (VALUES
  (18446744073709551615::UBIGINT, 4294967295::UINTEGER, -12.5::DECIMAL(6, 2), -98765432109876543210::DECIMAL(20, 0),
   DATE '1969-12-31', TIMESTAMP '2024-02-29 01:02:03.5', TIME '23:59:58', UUID '00112233-4455-6677-8899-aabbccddeeff',
   '\x00\xFF'::BLOB, [0.5, NULL]::DOUBLE[], MAP {1: 'a"b'}, [[1, 2], [], NULL], {'a': {'b': 2.0::FLOAT}}),
  (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)
) t(u64, u32, price, wide, day, moment, clock, uuid, blob, vector, map, lists, deep)) TO 'duckdb.parquet' (COMPRESSION zstd);
