package corpus

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/index/minhash"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type document struct {
	ID   string `json:"id"`
	Text string `json:"text"`
}

var hasher = must(minhash.NewHasher(minhash.Params{Size: SignatureSize}))

// expect checks that texts holds exactly those documents that have words.
func expect(t *testing.T, texts *Texts, words int, documents []document) {
	t.Helper()
	documents = slices.DeleteFunc(slices.Clone(documents), func(d document) bool { return len(must(minhash.Shingles(nil, d.Text, 1))) == 0 })
	if len(texts.Signatures) != len(documents) {
		t.Fatalf("%d texts, want %d", len(texts.Signatures), len(documents))
	}
	for i, d := range documents {
		if id := string(texts.IDs.Append(nil, i)); id != d.ID {
			t.Fatalf("text %d has the id %q, want %q", i, id, d.ID)
		}
		if !reflect.DeepEqual(texts.Signatures[i], must(hasher.Text(d.Text, words))) {
			t.Fatalf("text %d is not %.80q", i, d.Text)
		}
	}
}

func gzipped(data []byte) []byte {
	var out bytes.Buffer
	z := must(gzip.NewWriterLevel(&out, gzip.BestSpeed))
	must(z.Write(data))
	must(0, z.Close())
	return out.Bytes()
}

func inUTF16(data []byte) []byte {
	return must(binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+string(data)))))
}

func randomDocuments(n int) (documents []document) {
	pieces := []string{"one", "two", "n", "u0041", "Été", "слово", "漢字", "𝒳", "👍", " ", " ", "\n", "\t", ",", ";", `"`, `""`, `\`, "#", "[1,", "}", "]", "<", `"text":`}
	random := rand.New(rand.NewPCG(3, 4))
	some := func(n int) string {
		var s strings.Builder
		for range n {
			s.WriteString(pieces[random.IntN(len(pieces))])
		}
		return s.String()
	}
	for i := range n {
		documents = append(documents, document{"d" + some(2) + strconv.Itoa(i), some(random.IntN(80))})
	}
	documents[n/2].Text = some(windowSize / 2)
	return documents
}

func jsonLines(documents []document) (data []byte) {
	for _, d := range documents {
		data = append(append(data, must(json.Marshal(d))...), '\n')
	}
	return data
}

func delimited(documents []document, separator rune, crlf bool) []byte {
	rows := [][]string{{"note", "text", "id"}}
	for i, d := range documents {
		rows = append(rows, []string{documents[i/3].ID, d.Text, d.ID})
	}
	var out bytes.Buffer
	w := csv.NewWriter(&out)
	w.Comma, w.UseCRLF = separator, crlf
	must(0, w.WriteAll(rows))
	return out.Bytes()
}

func TestReadsWhatTheStandardLibraryWrites(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	documents := randomDocuments(2*batchRows + 100)
	var escaped []byte
	for _, unit := range utf16.Encode([]rune(string(jsonLines(documents)))) {
		if unit < 0x80 {
			escaped = append(escaped, byte(unit))
		} else {
			escaped = fmt.Appendf(escaped, `\u%04X`, unit)
		}
	}
	for name, data := range map[string][]byte{
		"lines":    jsonLines(documents),
		"escaped":  escaped,
		"array":    must(json.Marshal(documents)),
		"indented": must(json.MarshalIndent(documents, "", "  ")),
		"gzipped":  gzipped(jsonLines(documents)),
		"CSV":      append([]byte("\ufeff"), delimited(documents, ',', false)...),
		"TSV":      delimited(documents, '\t', false),
		"UTF-16":   inUTF16(delimited(documents, ';', false)),
	} {
		t.Run(name, func(t *testing.T) {
			var first *Texts
			for _, workers := range []int{1, 5} {
				runtime.GOMAXPROCS(workers)
				texts := must(Read(t.Context(), "f", iotest.HalfReader(bytes.NewReader(data)), Options{Shingle: 2}))
				if first == nil {
					first = texts
					expect(t, texts, 2, documents)
				}
				if !reflect.DeepEqual(texts, first) || len(texts.Warnings) != 1 || texts.Rows != len(documents) {
					t.Errorf("%d workers give another result, or %d rows and %q", workers, texts.Rows, texts.Warnings)
				}
			}
		})
	}
}

func TestAFieldOfManyMegabytes(t *testing.T) {
	if testing.Short() {
		t.Skip("signs many megabytes")
	}
	documents := []document{{"a", strings.Repeat(strings.Repeat(".", 1<<20)+"\"word\"\n", 17) + "the end"}, {"b", "next"}}
	for _, data := range [][]byte{jsonLines(documents), delimited(documents, ',', true)} {
		expect(t, must(Read(t.Context(), "f", bytes.NewReader(data), Options{})), DefaultShingle, documents)
	}
}

func TestReadings(t *testing.T) {
	for _, c := range []struct {
		input   string
		opts    Options
		want    []document
		warning string
	}{
		{"", Options{}, nil, "no texts"},
		{"[ ]", Options{}, nil, "no texts"},
		{"id,text\n", Options{}, nil, "no texts"},
		{"```json\n[{\"text\":\"a\"}, // one \"\n{\"text\":\"# b\"}]\n```", Options{}, []document{{"0", "a"}, {"1", "b"}}, ""},
		{"# exported\n{\"text\":\"a\"}\n// done", Options{}, []document{{"0", "a"}}, ""},
		{`{"meta":{"text":"no","id":1},"te\u0078t":"yes","list":[{"text":2}]}`, Options{}, []document{{"0", "yes"}}, ""},
		{`{"meta":{"text":"yes","id":1},"text":"no"}`, Options{Column: "meta.text", ID: "meta.id"}, []document{{"1", "yes"}}, ""},
		{`{"url":"u","ID":18446744073709551617,"Text":"a\nb","x":NaN}`, Options{}, []document{{"18446744073709551617", "a b"}}, ""},
		{`{"_id":{"$oid":"1"},"user_id":4,"text":"a"}`, Options{}, []document{{"0", "a"}}, ""},
		{`{"id":"\ud83d\udc4d\ud83dx\udc4d","text":"a"}`, Options{}, []document{{"👍\xed\xa0\xbdx\xed\xb1\x8d", "a"}}, ""},
		{"{\n \"text\": \"a\"\n}\n{\n \"text\": \"b\"\n}\n", Options{}, []document{{"0", "a"}, {"1", "b"}}, ""},
		{"\ufeff{\"text\":\"a\"}\r\n\r\n\ufeff{\"text\":\"b\"}", Options{}, []document{{"0", "a"}, {"1", "b"}}, ""},
		{`[{"text":"a"},{"text":""},{"text":"!!!"},{"text":"👍"},{"text":null},{"text":"b"}]`, Options{},
			[]document{{"0", "a"}, {"5", "b"}}, "4 texts have no words and are left out; the first is on line 1"},
		{"id,text\nx,\ny,b\n", Options{}, []document{{"y", "b"}}, `1 text has no words and is left out: "x", on line 2`},
		{"id,text\nx,a\nx,b\n", Options{}, []document{{"x", "a"}, {"x", "b"}}, `1 text has the id of an earlier one: "x"`},
		{"id,text\nx,a\nx,b\n", Options{ID: "0"}, []document{{"0", "a"}, {"1", "b"}}, ""},
		{"text,id\n# a [1,2]\n", Options{}, []document{{"2]", "# a [1"}}, ""},
		{"text\na, b\ntext\n\"c\nd\"\n", Options{}, []document{{"0", "a b"}, {"1", "text"}, {"2", "c d"}}, ""},
		{"id\ttext\n1\t\"No,\" she said\n2\t\"open\n3\tc\n", Options{}, []document{{"1", "no she said"}, {"2", "open"}, {"3", "c"}}, ""},
		{"id\ttext\n1\t\"open\n2\tb\n", Options{}, []document{{"1", "open"}, {"2", "b"}}, ""},
		{"id\ttext\n1\t5\" disk\n2\t\"a\n3\tb\"\n", Options{}, []document{{"1", "5 disk"}, {"2", "a 3 b"}}, "the quote on line 3"},
		{"sep=;\rID ; Text\r1; \"a\nb\" \r;\rID ; Text\r2;c;\r\x1a", Options{}, []document{{"1", "a b"}, {"2", "c"}}, ""},
		{"My corpus\n\nid,text\n1,a\n", Options{}, []document{{"1", "a"}}, "line 3 is taken for the header"},
		{"7,first\n8,second\n", Options{Column: "2", ID: "1"}, []document{{"8", "second"}}, "line 1 is taken for the header"},
		{"id,text\n\xe9,CAF\xc9\n", Options{}, []document{{"é", "café"}}, "Windows-1252"},
	} {
		t.Run(c.input, func(t *testing.T) {
			texts := must(Read(t.Context(), "f", strings.NewReader(c.input), c.opts))
			expect(t, texts, DefaultShingle, c.want)
			if got := strings.Join(texts.Warnings, "\n"); !strings.Contains(got, c.warning) || c.warning == "" && got != "" {
				t.Errorf("the warnings are %q, want %q", got, c.warning)
			}
		})
	}
}

func TestErrors(t *testing.T) {
	const object, table = `{"id":1,"text":"a"}` + "\n", "id,text\n1,\"a\nb\"\n"
	for _, c := range []struct {
		input string
		opts  Options
		line  int
		row   bool
		cause string
	}{
		{`{"id":1,"body":"a","meta":{"text":"b"}}`, Options{}, 1, false, `"id", "body", "meta", "meta.text" (-column`},
		{object + `{}`, Options{}, 2, true, `no field "text"`},
		{`{"about":"x"}` + "\n" + object, Options{}, 1, true, `the fields are "about"`},
		{object, Options{ID: "url"}, 1, false, `"id", "text" (-id`},
		{object + `{"id":2,"text":"a","text":"b"}`, Options{}, 2, true, "2 times"},
		{object + `{"id":2,"text":["a"]}`, Options{}, 2, true, "not a string"},
		{object + `{"id":2,"text":5}`, Options{}, 2, true, "not a string"},
		{object + `{"text":"b"}`, Options{}, 2, true, "the id is missing"},
		{object + `{"id":null,"text":"b"}`, Options{}, 2, true, "the id is missing"},
		{object + `{"id":[2],"text":"b"}`, Options{}, 2, true, "neither a string nor a number"},
		{object + "\n" + `{"id":2,"text":"b`, Options{}, 3, true, "cut short"},
		{object + `{"id":2,"text":"b\x"}`, Options{}, 2, true, "bad escape"},
		{object + `{"id":2,"text":"b"}` + object, Options{}, 2, true, "the end of the line"},
		{object + `"b"`, Options{}, 2, true, "not a JSON object"},
		{object + `{"a":` + strings.Repeat("[", 2000), Options{}, 2, true, "nested"},
		{"[\n" + object + ",\n7]", Options{}, 4, true, "not a JSON object"},
		{"[\n" + object, Options{}, 3, false, "cut short"},
		{"id,body\n1,a\n", Options{}, 1, false, `"id", "body" (-column`},
		{"Once upon a time\ntext\nthe end\n", Options{}, 1, false, "a folder"},
		{"text,text\na,b\n", Options{}, 1, false, "both named"},
		{table, Options{ID: "3"}, 1, false, "-id"},
		{table + "2,b,c\n", Options{}, 4, true, "3 fields"},
		{table + "2", Options{}, 4, true, "only 1"},
		{table + ",b\n", Options{}, 4, true, "the id is missing"},
		{table + "2,\"b\nc", Options{}, 4, true, "never closed"},
		{"id\ttext\n1\ta\n2\t\"b", Options{}, 3, true, "never closed"},
		{table + "2,\"b\" c\n", Options{}, 4, true, "after its closing quote"},
		{string(gzipped([]byte(object))[:25]), Options{}, 0, false, "gzip data is cut short"},
		{"\x93NUMPY\x01\x00", Options{}, 0, false, "not text"},
		{"\xfd7zXZ", Options{}, 0, false, "xz -dc FILE | coverlsh pairs -jaccard"},
		{object, Options{Shingle: -1}, 0, false, "shingle"},
	} {
		_, err := Read(t.Context(), "f", strings.NewReader(c.input), c.opts)
		var got *reader.Error
		if !errors.As(err, &got) || got.Name != "f" || got.Line != c.line || got.Row != c.row || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%.80q gave %v, %#v; want line %d, Row %v and %q", c.input, err, got, c.line, c.row, c.cause)
			continue
		}
		c.opts.SkipBad = true
		texts, err := Read(t.Context(), "f", strings.NewReader(c.input), c.opts)
		if c.row != (err == nil) || c.row && (texts.Skipped != 1 || len(texts.Signatures) != 1 || texts.Problems[0].Error() != got.Error()) {
			t.Errorf("%.80q gave %v and %v under SkipBad", c.input, texts, err)
		}
	}
}

func TestBadRowsKeepTheirNumbers(t *testing.T) {
	texts := must(Read(t.Context(), "f", strings.NewReader("text,n\na,1\n"+strings.Repeat("\"x\"y,2\n", 7)+"b,3\n"), Options{SkipBad: true}))
	expect(t, texts, DefaultShingle, []document{{"0", "a"}, {"8", "b"}})
	if texts.Skipped != 7 || len(texts.Problems) != maxProblems {
		t.Errorf("%d are skipped, with the problems %v", texts.Skipped, texts.Problems)
	}
}

func TestAFailedReadIsNoBadRow(t *testing.T) {
	data, failure := jsonLines(randomDocuments(3000)), errors.New("the disk failed")
	r := io.MultiReader(bytes.NewReader(data[:len(data)-5]), iotest.ErrReader(failure))
	if _, err := Read(t.Context(), "f", r, Options{SkipBad: true}); !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Read(ctx, "f", bytes.NewReader(data), Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestTheTextIsNeverItsOwnID(t *testing.T) {
	if with, without := guessID([]string{"url", "name"}, "url"), guessID([]string{"name"}, "name"); with != 1 || without != -1 {
		t.Errorf("the ids are the fields %d and %d", with, without)
	}
}
