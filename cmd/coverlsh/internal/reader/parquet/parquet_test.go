package parquet

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	peer "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// A record has each encoding and each kind of nesting.
type record struct {
	Plain    string    `parquet:"plain,plain"`
	Lengths  string    `parquet:"lengths"`
	Prefixes string    `parquet:"prefixes,delta"`
	Word     *string   `parquet:"word,dict,optional"`
	Serial   int64     `parquet:"serial,delta"`
	Small    int32     `parquet:"small,delta"`
	Hash     uint64    `parquet:"hash,dict"`
	Code     [4]byte   `parquet:"code"`
	Flag     bool      `parquet:"flag"`
	Score    float64   `parquet:"score,split"`
	Vector   []float32 `parquet:"vector,list"`
	Bytes    []int32   `parquet:"bytes"`
	Messages []message `parquet:"messages,list"`
	Meta     *message  `parquet:"meta,optional"`
}

type message struct {
	Role  string  `parquet:"role,dict" json:"role"`
	Parts []int64 `parquet:"parts,list" json:"parts"`
}

func randomRecords(n int) []record {
	rng := rand.New(rand.NewPCG(1, uint64(n)))
	word := func() string { return strings.Repeat("é\"\\", rng.IntN(3)) + strconv.Itoa(rng.IntN(1+n/3)) }
	newMessage := func() message { return message{word(), []int64{1, -2, 3}[:rng.IntN(4)]} }
	records := make([]record, n)
	for i := range records {
		r := record{Plain: word(), Lengths: word(), Prefixes: word(), Serial: int64(rng.Uint64()) >> (i / 20 % 64), Small: int32(rng.Uint32()),
			Hash: rng.Uint64(), Code: [4]byte{0, 1, byte(i), 255}, Flag: rng.IntN(2) == 0, Score: float64(i) + 0.5,
			Vector: []float32{rng.Float32(), -1, 1e-30}[:rng.IntN(4)], Bytes: []int32{0, 255}[:rng.IntN(3)], Messages: []message{}}
		for range rng.IntN(3) {
			r.Messages = append(r.Messages, newMessage())
		}
		if i/30%2 == 0 && rng.IntN(4) > 0 {
			meta := newMessage()
			r.Meta = &meta
			r.Word = &meta.Role
		}
		records[i] = r
	}
	return records
}

const recordNames = "plain lengths prefixes word serial small hash code flag score vector bytes messages meta.role meta.parts"

// spell returns the row that spellField should make of a record.
func (r record) spell() string {
	nested := func(v any) string {
		text, _ := json.Marshal(v) // these types cannot fail
		return "nested " + string(text)
	}
	word, role, parts := "", "", ""
	if r.Meta != nil {
		word, role, parts = *r.Word, r.Meta.Role, nested(r.Meta.Parts)
	}
	vector := fmt.Sprint("floats ", r.Vector)
	if len(r.Vector) == 0 {
		vector = "nested []"
	}
	return fmt.Sprintf("%s|%s|%s|%s|number %d|number %d|number %d|0x%x|%t|number %.1f|%s|%s|%s|%s|%s", r.Plain, r.Lengths, r.Prefixes, word,
		r.Serial, r.Small, r.Hash, r.Code, r.Flag, r.Score, vector, nested(r.Bytes), nested(r.Messages), role, parts)
}

func spellAll(records []record) (rows []string) {
	for _, r := range records {
		rows = append(rows, r.spell())
	}
	return rows
}

func spellField(f value.Field) string {
	switch f.Kind {
	case value.Number:
		return "number " + string(f.Text)
	case value.Nested:
		return "nested " + string(f.Text)
	case value.Floats:
		var floats []float32
		for b := range slices.Chunk(f.Text, 4) {
			floats = append(floats, math.Float32frombits(binary.LittleEndian.Uint32(b)))
		}
		return fmt.Sprint("floats ", floats)
	}
	return string(f.Text)
}

func write(t testing.TB, records []record, options ...peer.WriterOption) []byte {
	t.Helper()
	var b bytes.Buffer
	w := peer.NewGenericWriter[record](&b, options...)
	for some := range slices.Chunk(records, 50) {
		if _, err := w.Write(some); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func open(data []byte) (*File, error) { return Open(bytes.NewReader(data), int64(len(data))) }

// readAll spells the rows of a file, with all their fields.
func readAll(data []byte) (rows []string, err error) {
	f, err := open(data)
	if err != nil {
		return nil, err
	}
	for row := range f.Rows(slices.Repeat([]bool{true}, len(f.Names()))) {
		if row.Err != nil {
			return rows, row.Err
		}
		if row.Line != len(rows)+1 {
			return nil, fmt.Errorf("row %d is numbered %d", len(rows)+1, row.Line)
		}
		var fields []string
		for _, field := range row.Fields {
			fields = append(fields, spellField(field))
		}
		rows = append(rows, strings.Join(fields, "|"))
	}
	return rows, nil
}

func checkRows(t *testing.T, data []byte, want ...string) {
	t.Helper()
	got, err := readAll(data)
	if err != nil || len(got) != len(want) {
		t.Fatalf("got %d rows and %v, want %d", len(got), err, len(want))
	}
	for i := range got {
		if got[i] != want[i] {
			t.Fatalf("row %d:\n got %s\nwant %s", i, got[i], want[i])
		}
	}
}

// eachLayout runs a test on the same records in every codec, in many pages and row groups. The pages are of
// version 2, as parquet-go gets the levels of version 1 wrong. DuckDB's file and our copies have version 1.
func eachLayout(t *testing.T, test func(t *testing.T, records []record, data []byte)) {
	records := randomRecords(700)
	for _, codec := range []compress.Codec{&peer.Uncompressed, &peer.Snappy, &peer.Gzip, &peer.Brotli, &peer.Zstd, &peer.Lz4Raw} {
		if testing.Short() && codec != &peer.Snappy {
			continue
		}
		t.Run(codec.String(), func(t *testing.T) {
			test(t, records, write(t, records, peer.Compression(codec), peer.PageBufferSize(1<<10), peer.MaxRowsPerRowGroup(300), peer.KeyValueMetadata("origin", "a test")))
		})
	}
}

func TestRows(t *testing.T) {
	eachLayout(t, func(t *testing.T, records []record, data []byte) {
		f, err := open(data)
		if err != nil || !Is(data) || strings.Join(f.Names(), " ") != recordNames || f.Len() != int64(len(records)) {
			t.Fatalf("got %v, with the names %v", err, f.Names())
		}
		checkRows(t, data, spellAll(records)...)
	})
}

func TestNoRows(t *testing.T) { checkRows(t, write(t, nil)) }

func TestTextIsNotParquet(t *testing.T) {
	if Is([]byte("PAR1\t00ff\r\nPAR2\t00fe\r\n")) {
		t.Error("a table whose first label is PAR1 is taken for Parquet")
	}
}

func duckDB(t testing.TB) []byte {
	data, err := os.ReadFile("testdata/duckdb.parquet")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

var duckDBRows = []string{
	"number 18446744073709551615|number 4294967295|number -12.50|number -98765432109876543210|1969-12-31|2024-02-29 01:02:03.5|23:59:58|" +
		`00112233-4455-6677-8899-aabbccddeeff|0x00ff|floats [0.5 NaN]|nested {"1":"a\"b"}|nested [[1,2],[],null]|number 2.0`,
	"||||||||||||",
}

func TestLogicalTypes(t *testing.T) { checkRows(t, duckDB(t), duckDBRows...) }

// A spy counts the bytes that are read.
type spy struct {
	*bytes.Reader
	read int
}

func (s *spy) ReadAt(p []byte, offset int64) (int, error) {
	s.read += len(p)
	return s.Reader.ReadAt(p, offset)
}

func TestOnlyWantedColumnsAreRead(t *testing.T) {
	records := randomRecords(2000)
	data := write(t, records)
	in := &spy{Reader: bytes.NewReader(data)}
	f, err := Open(in, in.Size())
	if err != nil {
		t.Fatal(err)
	}
	in.read = 0
	wanted := make([]bool, len(f.Names()))
	small := slices.Index(f.Names(), "small")
	wanted[small] = true
	rows := 0
	for row := range f.Rows(wanted) {
		if row.Err != nil || string(row.Fields[small].Text) != fmt.Sprint(records[rows].Small) || row.Fields[0].Text != nil {
			t.Fatalf("row %d is %+v", rows, row)
		}
		rows++
	}
	if rows != len(records) || in.read > 5*rows {
		t.Errorf("read %d bytes for %d rows", in.read, rows)
	}
}

// A sketch is a file of one leaf and one page, for what no library writes.
type sketch struct {
	schema        []format.SchemaElement // below the root
	physical      format.Type
	codec         format.CompressionCodec
	rows, entries int64
	dictionary    string // one byte array, if the page has places
	encoding      format.Encoding
	body          string // as stored
	size          int    // of the page, if it is not that of the body
}

func pointer[T any](value T) *T { return &value }

func node(name string, repetition format.FieldRepetitionType) format.SchemaElement {
	return format.SchemaElement{Name: name, RepetitionType: &repetition}
}

var (
	listNode = format.SchemaElement{Name: "x", ConvertedType: pointer(deprecated.List)}
	halfNode = format.SchemaElement{Name: "x", RepetitionType: pointer(format.Repeated), TypeLength: pointer[int32](2),
		LogicalType: &format.LogicalType{Float16: &format.Float16Type{}}}
)

func marshal[T footer | pageHeader](value T) string {
	data, err := thrift.Marshal(protocol, value)
	if err != nil {
		panic(err)
	}
	return string(data)
}

func withLength(s string) string {
	return string(binary.LittleEndian.AppendUint32(nil, uint32(len(s)))) + s
}

func (s sketch) bytes() []byte {
	data := magic
	addPage := func(body string, size int, header pageHeader) {
		header.UncompressedPageSize = int32(size)
		header.CompressedPageSize = int32(len(body))
		data += marshal(header) + body
	}
	if s.dictionary != "" {
		s.encoding = format.RLEDictionary
		addPage(withLength(s.dictionary), 4+len(s.dictionary), pageHeader{Type: format.DictionaryPage, DictionaryPageHeader: &format.DictionaryPageHeader{NumValues: 1}})
	}
	if s.size == 0 {
		s.size = len(s.body)
	}
	addPage(s.body, s.size, pageHeader{Type: format.DataPage, DataPageHeader: &format.DataPageHeader{NumValues: int32(s.entries), Encoding: s.encoding,
		DefinitionLevelEncoding: format.RLE, RepetitionLevelEncoding: format.RLE}})

	elements := append([]format.SchemaElement{node("root", format.Required)}, s.schema...)
	for i := range s.schema {
		elements[i].NumChildren = 1
	}
	elements[len(s.schema)].Type = &s.physical
	column := columnChunk{Chunk: chunk{Type: s.physical, Codec: s.codec, Entries: s.entries, DataOffset: int64(len(magic))}}
	return []byte(data + withTrailer(marshal(footer{Schema: elements, Groups: []group{{Columns: []columnChunk{column}, Rows: s.rows}}})))
}

func withTrailer(footer string) string {
	return footer + string(binary.LittleEndian.AppendUint32(nil, uint32(len(footer)))) + magic
}

var lone = []format.SchemaElement{node("x", format.Required)}

// oneTwo is a page of one row, whose two values are in one required list.
var oneTwo = withLength("\x02\x00\x02\x01") + withLength("\x04\x01") + "\x01\x00\x00\x00\x02\x00\x00\x00"

var sketches = []struct {
	name string
	sketch
	want string
}{
	{"a list of two levels", sketch{schema: []format.SchemaElement{listNode, node("item", format.Repeated)},
		physical: format.Int32, rows: 1, entries: 2, body: oneTwo}, "nested [1,2]"},
	{"an old list of structs", sketch{schema: []format.SchemaElement{listNode, node("array", format.Repeated), node("n", format.Required)},
		physical: format.Int32, rows: 1, entries: 2, body: oneTwo}, `nested [{"n":1},{"n":2}]`},
	{"halves", sketch{schema: []format.SchemaElement{halfNode},
		physical: format.FixedLenByteArray, rows: 1, entries: 2, body: oneTwo[:len(oneTwo)-8] + "\x00\x38\x00\xc0"}, "floats [0.5 -2]"},
	{"a string that is not marked", sketch{schema: lone, physical: format.ByteArray, rows: 1, entries: 1, body: withLength("a text")}, "a text"},
	{"binary", sketch{schema: lone, physical: format.ByteArray, rows: 1, entries: 1, body: withLength("a\x01")}, "0x6101"},
	{"an old timestamp", sketch{schema: lone, physical: format.Int96, rows: 1, entries: 1, body: "\x01\x00\x00\x00\x00\x00\x00\x00\x8d\x3d\x25\x00"}, "1970-01-02 00:00:00.000000001"},
	{"Hadoop's LZ4", sketch{schema: lone, physical: format.Int32, codec: format.Lz4, rows: 1, entries: 1, size: 4,
		body: "\x00\x00\x00\x02\x00\x00\x00\x03\x20\x07\x00" + "\x00\x00\x00\x02\x00\x00\x00\x03\x20\x01\x00"}, "number 65543"},
	{"bare LZ4", sketch{schema: lone, physical: format.Int32, codec: format.Lz4, rows: 1, entries: 1, size: 4, body: "\x40\x07\x00\x00\x00"}, "number 7"},
}

func TestOldForms(t *testing.T) {
	for _, c := range sketches {
		t.Run(c.name, func(t *testing.T) {
			checkRows(t, c.bytes(), c.want)
			checkRows(t, copyWithout(t, c.bytes(), func(int) bool { return false }), c.want)
		})
	}
}
