package reader

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// A parquetRow is a row with one field of some type, among others that might be taken for it.
type parquetRow[T any] struct {
	Name  string  `json:"name"  parquet:"name"`
	Grade string  `json:"grade" parquet:"grade,dict"`
	Size  int64   `json:"size"  parquet:"size"`
	Score float64 `json:"score" parquet:"score"`
	Value T       `json:"data"  parquet:"data"`
}

// asParquetAndJSONLines returns the same rows in both formats.
func asParquetAndJSONLines[T any](t *testing.T, next func(*rand.Rand) T) (files [2][]byte) {
	rng := rand.New(rand.NewPCG(5, 6))
	var table, lines bytes.Buffer
	rows := make([]parquetRow[T], 50)
	for i := range rows {
		rows[i] = parquetRow[T]{fmt.Sprintf("photo-%d.jpg", i), "abc"[i%3:][:1], rng.Int64N(1 << 20), rng.Float64(), next(rng)}
		if err := json.NewEncoder(&lines).Encode(rows[i]); err != nil {
			t.Fatal(err)
		}
	}
	if err := parquet.Write(&table, rows, parquet.MaxRowsPerRowGroup(20)); err != nil {
		t.Fatal(err)
	}
	return [2][]byte{table.Bytes(), lines.Bytes()}
}

func listOf[T any](n int, next func(*rand.Rand) T) func(*rand.Rand) []T {
	return func(rng *rand.Rand) []T {
		list := make([]T, n)
		for i := range list {
			list[i] = next(rng)
		}
		return list
	}
}

func TestParquetIsReadAsJSONLinesIs(t *testing.T) {
	type message struct {
		Role    string `json:"role"    parquet:"role"`
		Content string `json:"content" parquet:"content"`
	}
	type hashes struct {
		PHash uint64 `json:"phash" parquet:"phash"`
	}
	hex := func(rng *rand.Rand) string { return fmt.Sprintf("%016x", rng.Uint64()) }
	bit := func(rng *rand.Rand) float32 { return float32(rng.IntN(2)) }
	say := func(rng *rand.Rand) message { return message{"user", "a \"word\"\n" + hex(rng)} }

	// Each of these returns the report, the number of items, and the items as text.
	codes := func(in *Input, opts Options) (*Report, int, string, error) {
		f, err := in.Codes(t.Context(), opts)
		if err != nil {
			return nil, 0, "", err
		}
		return &f.Report, f.Len(), fmt.Sprint(f.Bits, f.Codes), nil
	}
	vectors := func(in *Input, opts Options) (*Report, int, string, error) {
		v, err := in.Vectors(t.Context(), opts)
		if err != nil {
			return nil, 0, "", err
		}
		return &v.Report, v.Len(), fmt.Sprint(v.Dim, v.Values), nil
	}
	texts := func(in *Input, opts Options) (*Report, int, string, error) {
		var mu sync.Mutex
		all := map[int]string{}
		read, err := in.Texts(t.Context(), opts, func() Visitor {
			return func(row int, text []byte) error {
				mu.Lock()
				defer mu.Unlock()
				all[row] = string(text)
				return nil
			}
		})
		if err != nil {
			return nil, 0, "", err
		}
		return &read.Report, read.Len(), fmt.Sprint(all), nil
	}

	for _, c := range []struct {
		name   string
		files  [2][]byte
		read   func(*Input, Options) (*Report, int, string, error)
		column string
	}{
		{"hex", asParquetAndJSONLines(t, hex), codes, ""},
		{"signed words", asParquetAndJSONLines(t, func(rng *rand.Rand) int64 { return int64(rng.Uint64()) }), codes, ""},
		{"a struct", asParquetAndJSONLines(t, func(rng *rand.Rand) hashes { return hashes{rng.Uint64()} }), codes, ""},
		{"bytes", asParquetAndJSONLines(t, listOf(32, func(rng *rand.Rand) int32 { return rng.Int32N(256) })), codes, ""},
		{"bits as floats", asParquetAndJSONLines(t, listOf(64, bit)), codes, ""},
		{"vectors", asParquetAndJSONLines(t, listOf(16, (*rand.Rand).Float32)), vectors, ""},
		{"vectors, some whole", asParquetAndJSONLines(t, listOf(3, func(rng *rand.Rand) float32 { return 1 + bit(rng)/2 })), vectors, "data"},
		{"texts", asParquetAndJSONLines(t, hex), texts, "data"},
		{"messages", asParquetAndJSONLines(t, listOf(2, say)), texts, "data"},
		{"a message", asParquetAndJSONLines(t, listOf(2, say)), texts, "data.1.content"},
	} {
		var results []string
		for _, file := range c.files {
			in := NewInput("in", bytes.NewReader(file))
			report, n, items, err := c.read(in, Options{Column: c.column})
			in.Close()
			if err != nil || n != 50 || !strings.Contains(report.Spelling, "data") {
				t.Fatalf("%s: got %d items, %+v and %v", c.name, n, report, err)
			}
			results = append(results, fmt.Sprintf("%s; %s; %s; %q; %s", fieldOf(report.Spelling), report.IDSource, report.IDs.Append(nil, 49), report.Warnings, items))
		}
		if len(slices.Compact(results)) != 1 {
			t.Errorf("%s: Parquet gives\n%.300s\nand JSON Lines\n%.300s", c.name, results[0], results[1])
		}
	}
}
