package parquet

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	peer "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

func copyWithout(t testing.TB, data []byte, drop func(row int) bool) []byte {
	t.Helper()
	f, err := open(data)
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	if err := f.Copy(t.Context(), &out, drop); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestCopy(t *testing.T) {
	eachLayout(t, func(t *testing.T, records []record, data []byte) {
		// The second row group goes whole.
		drop := func(row int) bool { return row/300 == 1 || rand.New(rand.NewPCG(uint64(row), 1)).IntN(3) == 0 }
		var kept []record
		for row, r := range records {
			if !drop(row) {
				kept = append(kept, r)
			}
		}
		out := copyWithout(t, data, drop)
		checkRows(t, out, spellAll(kept)...)

		got, err := peer.Read[record](bytes.NewReader(out), int64(len(out)))
		if err != nil || !slices.Equal(spellAll(got), spellAll(kept)) {
			t.Fatalf("parquet-go reads %d other rows, and %v", len(got), err)
		}
		before, _ := peer.OpenFile(bytes.NewReader(data), int64(len(data))) // it has just read both
		after, _ := peer.OpenFile(bytes.NewReader(out), int64(len(out)))
		old, now := before.Metadata(), after.Metadata()
		if !reflect.DeepEqual(old.Schema, now.Schema) || len(now.KeyValueMetadata) != 1 || now.KeyValueMetadata[0] != old.KeyValueMetadata[0] {
			t.Errorf("the schema or the metadata has changed: %+v", now)
		}
		codec := old.RowGroups[0].Columns[0].MetaData.Codec
		if codec == format.Brotli {
			codec = format.Zstd
		}
		if len(now.RowGroups) != 2 || now.RowGroups[0].Columns[0].MetaData.Codec != codec {
			t.Errorf("the row groups are %+v", now.RowGroups)
		}
	})
}

func TestCopyOfNothing(t *testing.T) {
	checkRows(t, copyWithout(t, duckDB(t), func(int) bool { return true }))
	checkRows(t, copyWithout(t, duckDB(t), func(row int) bool { return row == 0 }), duckDBRows[1])
	checkRows(t, copyWithout(t, duckDB(t), func(row int) bool { return row == 1 }), duckDBRows[0])
}

func TestNoDroppedValueStaysInADictionary(t *testing.T) {
	records := randomRecords(3)
	records[1].Messages = []message{{Role: "a secret"}}
	data := write(t, records)
	if out := copyWithout(t, data, func(row int) bool { return row == 1 }); !bytes.Contains(data, []byte("a secret")) || bytes.Contains(out, []byte("a secret")) {
		t.Error("the dropped value is in the copy, or not in the original")
	}
}

func TestCategoriesKeepTheirDictionary(t *testing.T) {
	type row struct {
		Size string `parquet:"size,dict"`
		Word string `parquet:"word,dict"`
	}
	const frame = `{"columns": [{"name": 0, "field_name": "size", "pandas_type": "categorical"}, {"name": "word", "pandas_type": "unicode"}]}`
	var b bytes.Buffer
	if err := peer.Write(&b, []row{{"small", "a secret"}, {"medium", "b"}, {"large", "c"}, {"medium", "d"}}, peer.KeyValueMetadata("pandas", frame)); err != nil {
		t.Fatal(err)
	}
	out := copyWithout(t, b.Bytes(), func(row int) bool { return row < 2 })
	checkRows(t, out, "large|c", "medium|d")
	if !bytes.Contains(out, []byte(withLength("small")+withLength("medium")+withLength("large"))) {
		t.Error("the categories are not all there, in their order")
	}
	if bytes.Contains(out, []byte("a secret")) {
		t.Error("a dropped value of another column is in the copy")
	}
}

func TestCopyOfManyPages(t *testing.T) {
	type row struct {
		Word int64   `parquet:"word,dict"`
		List []int64 `parquet:"list,list"`
	}
	rng := rand.New(rand.NewPCG(3, 4))
	rows := make([]row, 2*pageTarget/5+1000)
	if testing.Short() {
		rows = rows[:20_000]
	}
	for i := range rows {
		rows[i] = row{rng.Int64N(1 + int64(i)/2), []int64{int64(i), 7}[:i%3]}
	}
	var b bytes.Buffer
	if err := peer.Write(&b, rows); err != nil {
		t.Fatal(err)
	}
	out := copyWithout(t, b.Bytes(), func(row int) bool { return row == 0 })
	got, err := peer.Read[row](bytes.NewReader(out), int64(len(out)))
	if err != nil || !slices.EqualFunc(got, rows[1:], func(a, b row) bool { return a.Word == b.Word && slices.Equal(a.List, b.List) }) {
		t.Errorf("parquet-go reads %d other rows, and %v", len(got), err)
	}
}

func TestCopyHeedsItsContext(t *testing.T) {
	f, err := open(duckDB(t))
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := f.Copy(ctx, new(bytes.Buffer), func(int) bool { return false }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
