package parquet

import (
	"bytes"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go/format"
)

func withFooter(footer string) []byte { return []byte(magic + withTrailer(footer)) }

func TestRefusals(t *testing.T) {
	const many = 1 << 30
	seven := "\x07\x00\x00\x00"
	differences := func(entries int64, body string) []byte {
		return sketch{schema: lone, physical: format.Int64, encoding: format.DeltaBinaryPacked, rows: min(entries, 3), entries: entries, body: body}.bytes()
	}
	checked := write(t, randomRecords(3))
	checked[bytes.Index(checked, []byte("\x00\x01\x02\xff"))+1]++
	for _, c := range []struct {
		name string
		data []byte
		want string
	}{
		{"only the magic", []byte(magic), "cut short"},
		{"no end", duckDB(t)[:500], "cut short"},
		{"encrypted", []byte("PARE\x00\x00\x00\x00PARE"), "encrypted"},
		{"a footer of 4 GiB", []byte("PAR1\xff\xff\xff\xffPAR1"), "footer claims"},
		{"a list of 2 billion", withFooter("\x29\xfc\xff\xff\xff\xff\x07"), "ends early"},
		{"a string of 2 GiB", withFooter("\x29\x1c\x48\xff\xff\xff\xff\x07"), "ends early"},
		{"a list of 2 billion in a string", withFooter("\x38\x09" + "\x19\xfc\xff\xff\xff\xff\x07\x00\x00" + "\x00"), "footer cannot be read"},
		{"2 billion differences", differences(3, "\x80\x01\x04\xff\xff\xff\xff\x07\x00"), "lacks a value"},
		{"differences without their bits", differences(3, "\x80\x01\x04\x03\x00\x00\x08\x00\x00\x00\x01"), "lacks a value"},
		{"differences of 65 bits", differences(2, "\x80\x01\x04\x02\x00\x00\x41\x00\x00\x00"+strings.Repeat("\x00", 260)), "lacks a value"},
		{"a page of 50 million differences", differences(50_000_000, "\x80\x80\x04\x01\x80\xe1\xeb\x17\x00"+strings.Repeat("\x00", 2000)), "over the limit"},
		{"a run of 2 billion places", sketch{schema: lone, physical: format.ByteArray, rows: 1, entries: 1, dictionary: "a", body: "\x20\xff\xff\xff\xff\x01"}.bytes(), "lacks a value"},
		{"a deep footer", withFooter(strings.Repeat("\x1c", 1<<20)), "malformed"},
		{"a deep schema", sketch{schema: slices.Repeat(lone, 100)}.bytes(), "nested over the limit"},
		{"LZO", sketch{schema: lone, physical: format.Int32, codec: format.LZO, rows: 1, entries: 1, body: seven}.bytes(), "(LZO), which is not read"},
		{"a changed bit", checked, "checksum"},
		{"too few values", sketch{schema: lone, physical: format.Int32, rows: 2, entries: 2, body: seven}.bytes(), "lacks a value"},
		{"too many values", sketch{schema: lone, physical: format.Int32, rows: 1, entries: 2, body: seven + seven}.bytes(), "more values than rows"},
		{"too few rows", sketch{schema: []format.SchemaElement{node("x", format.Repeated)}, physical: format.Int32, rows: 2, entries: 2, body: oneTwo}.bytes(), "line up"},
		{"a billion nulls", sketch{schema: []format.SchemaElement{node("x", format.Optional)}, rows: many, entries: many, body: withLength("\x80\x80\x80\x80\x08\x00")}.bytes(), "over the limit"},
		{"a page of 1 GiB", sketch{schema: lone, physical: format.Int32, codec: format.Zstd, rows: 1, entries: 1, body: seven, size: many}.bytes(), "over the limit"},
		{"snappy of 1 GiB", sketch{schema: lone, physical: format.Int32, codec: format.Snappy, rows: 1, entries: 1, body: "\x80\x80\x80\x80\x04", size: 4}.bytes(), "size"},
		{"zstd of 1 GiB", sketch{schema: lone, physical: format.Int32, codec: format.Zstd, rows: 1, entries: 1, size: 4,
			body: "\x28\xb5\x2f\xfd\x00\x50" + strings.Repeat("\x02\x00\x10\n", 8<<10)}.bytes(), "cannot be unpacked"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := readAll(c.data)
		runtime.ReadMemStats(&after)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.want)
		}
		if taken := after.TotalAlloc - before.TotalAlloc; taken > 8<<20 {
			t.Errorf("%s: took %d bytes", c.name, taken)
		}
	}
}

func TestOneLongWordInEveryRowIsRefused(t *testing.T) {
	const rows = 1 << 20
	f, err := open(sketch{schema: lone, physical: format.ByteArray, rows: rows, entries: rows, dictionary: strings.Repeat("a", 10<<10), body: "\x00\x80\x80\x80\x01"}.bytes())
	if err != nil {
		t.Fatal(err)
	}
	good := 0
	for row := range f.Rows([]bool{true}) {
		if err = row.Err; err == nil {
			good++
		}
	}
	if err == nil || !strings.Contains(err.Error(), "over the limit") || good == 0 || good > rows/100 {
		t.Errorf("got %d rows and %v", good, err)
	}
}

// checkDamaged requires that what can be read can be copied, and that the copy has the same rows.
func checkDamaged(t *testing.T, data []byte) {
	f, err := open(data)
	if err != nil || f.Len() > 10_000 {
		return
	}
	rows, readErr := readAll(data)
	if readErr == nil && int64(len(rows)) != f.Len() {
		t.Fatalf("got %d of %d rows", len(rows), f.Len())
	}
	var out bytes.Buffer
	err = f.Copy(t.Context(), &out, func(int) bool { return false })
	if readErr != nil {
		return
	}
	if err != nil {
		t.Fatalf("it is read, but not copied: %v", err)
	}
	checkRows(t, out.Bytes(), rows...)
}

func TestChangedBitsAndCuts(t *testing.T) {
	data := duckDB(t)
	step := 7
	if testing.Short() {
		step = 29
	}
	for i := 0; i < len(data); i += step {
		changed := slices.Clone(data)
		changed[i] ^= 1 << (i % 8)
		checkDamaged(t, changed)
		if _, err := readAll(data[:i]); err == nil {
			t.Errorf("the first %d bytes are accepted", i)
		}
	}
}

func FuzzFile(f *testing.F) {
	f.Add(duckDB(f))
	f.Add(write(f, randomRecords(4)))
	f.Add(copyWithout(f, write(f, randomRecords(9)), func(int) bool { return false })) // it has no checksums to get past
	for _, c := range sketches {
		f.Add(c.bytes())
	}
	f.Fuzz(checkDamaged)
}

// FuzzValues reaches the decoders without a file round them.
func FuzzValues(f *testing.F) {
	const deltas = "\x80\x01\x04\x03\x02\x00\x01\x00\x00\x00\x02\x00\x00\x00"
	for encoding := range uint8(10) {
		f.Add(encoding, uint8(format.Int64), []byte(deltas))
		f.Add(encoding, uint8(format.ByteArray), []byte(deltas+deltas+"abcd"))
	}
	f.Fuzz(func(t *testing.T, encoding, physical uint8, data []byte) {
		const entries = 1000
		l := &leaf{physical: format.Type(physical % 8), width: 3}
		if width, ok := widths[l.physical]; ok {
			l.width = width
		}
		words := &dictionary{data: data}
		if !words.index(l.width, 2) {
			words.count = 0
		}
		d, err := newDecoder(l, format.Encoding(encoding%10), data, entries, words)
		for i := 0; i < entries && err == nil; i++ {
			v, ok := d.next()
			if !ok {
				break
			}
			if l.width > 0 && len(v) != l.width {
				t.Fatalf("a value of %d bytes has %d", l.width, len(v))
			}
		}
	})
}
