package reader

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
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

// heldTexts is what a visitor has been given.
type heldTexts struct {
	*Texts
	all []string // by position
}

// holder keeps the texts that have a letter or a digit by their rows.
type holder struct {
	mu   sync.Mutex
	rows map[int]string
}

func wordsOf(s string) []string {
	return strings.FieldsFunc(strings.ToLower(s), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

func (h *holder) newVisitor() Visitor {
	return func(row int, text []byte) error {
		if !utf8.Valid(text) {
			return fmt.Errorf("row %d is not UTF-8", row)
		}
		if !bytes.ContainsFunc(text, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }) {
			return ErrNoWords
		}
		h.mu.Lock()
		defer h.mu.Unlock()
		if _, ok := h.rows[row]; ok {
			return fmt.Errorf("row %d comes twice", row)
		}
		h.rows[row] = string(text)
		return nil
	}
}

func holdTexts(ctx context.Context, in *Input, opts Options) (*heldTexts, error) {
	h := holder{rows: map[int]string{}}
	texts, err := in.Texts(ctx, opts, h.newVisitor)
	if err != nil {
		return nil, err
	}
	held := &heldTexts{Texts: texts}
	for _, row := range slices.Sorted(maps.Keys(h.rows)) {
		held.all = append(held.all, h.rows[row])
	}
	return held, nil
}

func readTexts(t *testing.T, r io.Reader, opts Options) (*heldTexts, error) {
	return holdTexts(t.Context(), NewInput("f", r), opts)
}

// expect checks that texts holds exactly those documents that have words, and with those words.
func expect(t *testing.T, texts *heldTexts, documents []document) {
	t.Helper()
	documents = slices.DeleteFunc(slices.Clone(documents), func(d document) bool { return len(wordsOf(d.Text)) == 0 })
	if len(texts.all) != len(documents) || texts.Len() != len(documents) {
		t.Fatalf("%d texts, counted as %d, want %d", len(texts.all), texts.Len(), len(documents))
	}
	for i, d := range documents {
		if id := string(texts.IDs.Append(nil, i)); id != d.ID {
			t.Fatalf("text %d has the id %q, want %q", i, id, d.ID)
		}
		if texts.all[i] != d.Text && !slices.Equal(wordsOf(texts.all[i]), wordsOf(d.Text)) {
			t.Fatalf("text %d is %.80q, want %.80q", i, texts.all[i], d.Text)
		}
	}
}

func inGzip(data []byte) []byte { return []byte(gzipped(string(data))) }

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
	documents[n/2].Text = some(batchBytes)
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
	documents := randomDocuments(batchRows + 100)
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
		"gzipped":  inGzip(jsonLines(documents)),
		"CSV":      append([]byte("\ufeff"), delimited(documents, ',', false)...),
		"TSV":      delimited(documents, '\t', false),
		"UTF-16":   inUTF16(delimited(documents, ';', false)),
	} {
		t.Run(name, func(t *testing.T) {
			var first *heldTexts
			for _, workers := range []int{1, 5} {
				runtime.GOMAXPROCS(workers)
				texts := must(readTexts(t, iotest.HalfReader(bytes.NewReader(data)), Options{}))
				if first == nil {
					first = texts
					expect(t, texts, documents)
				}
				if !slices.Equal(texts.all, first.all) || !reflect.DeepEqual(texts.IDs, first.IDs) || len(texts.Warnings) != 1 || texts.Rows != len(documents) {
					t.Errorf("%d workers give another result, or %d rows and %q", workers, texts.Rows, texts.Warnings)
				}
			}
		})
	}
}

func TestAFieldOfManyMegabytes(t *testing.T) {
	if testing.Short() {
		t.Skip("reads many megabytes")
	}
	documents := []document{{"a", strings.Repeat(strings.Repeat(".", 1<<20)+"\"word\"\n", 17) + "the end"}, {"b", "next"}}
	for _, data := range [][]byte{jsonLines(documents), delimited(documents, ',', true)} {
		expect(t, must(readTexts(t, bytes.NewReader(data), Options{})), documents)
	}
}

func TestReadings(t *testing.T) {
	const chat = `{"messages":[{"role":"user","content":"when"},{"role":"assistant","content":"at nine"}]}` + "\n"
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
			[]document{{"0", "a"}, {"5", "b"}}, "4 texts are blank and are left out; the first is on line 1"},
		{"id,text\nx,\ny,b\n", Options{}, []document{{"y", "b"}}, `1 text is blank and is left out: "x", on line 2`},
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
		{"id,text\na,Acme\xae\x99\n", Options{}, []document{{"a", "acme"}}, "Windows-1252"},
		{"id,text\na,\xa7\xa7 12\n", Options{}, []document{{"a", "12"}}, "Windows-1252"},
		{"id,text\na,win \xa3\xa3\xa3\n", Options{}, []document{{"a", "win"}}, "Windows-1252"},
		{"id,text\na,a word may have a soft\xachyphen\n", Options{}, []document{{"a", "a word may have a soft hyphen"}}, "Windows-1252"},
		{"the review, score\none,1\ntwo,2\n", Options{Column: "1"}, []document{{"0", "one"}, {"1", "two"}}, "taken for the header"},
		{"the review\none\n", Options{Column: "1"}, []document{{"0", "the review"}, {"1", "one"}}, "if it is the header"},
		{"id,text\n# 1,a\n", Options{}, []document{{"# 1", "a"}}, "is read as one: line 2"},

		// These rules are those of codes too.
		{`[{"text":"a",},{"text":"b"},]`, Options{}, []document{{"0", "a"}, {"1", "b"}}, ""},
		{`{"text":"a"}{"text":"b"},` + "\n", Options{}, []document{{"0", "a"}, {"1", "b"}}, ""},
		{"# made today\nid,text\n# the first\n1,a\n#2,b\n-------\n", Options{}, []document{{"1", "a"}, {"#2", "b"}}, ""},
		{"# columns: id, text\nid,text\n1,a\n# 2,b,c\n", Options{}, []document{{"1", "a"}}, "like a comment is left out, though it may be a damaged row: line 4"},
		{"image_id,text\nx,a\ny,b\n", Options{}, []document{{"x", "a"}, {"y", "b"}}, ""},
		{"user_id,title,text\nx,p,a\nx,q,b\n", Options{}, []document{{"0", "a"}, {"1", "b"}}, ""},
		{"url,name\nu,n\n", Options{Column: "url"}, []document{{"n", "u"}}, ""},
		{"name\nn\n", Options{Column: "name"}, []document{{"0", "n"}}, ""},
		{`{"url":"u","text":"a"}` + "\n" + `{"id":1,"url":"v","text":"b"}`, Options{}, []document{{"u", "a"}, {"v", "b"}}, ""},
		{"id,text\na,one \x00two\n", Options{}, []document{{"a", "one two"}}, ""},
		{"id,text\na,one\rtwo\n", Options{}, []document{{"a", "one two"}}, ""},

		{"one two\n\n# three, four\n\"five\n", Options{}, []document{{"0", "one two"}, {"1", "three four"}, {"2", "five"}}, ""},
		{"well, one\nwell, two\n", Options{}, []document{{"0", "well one"}, {"1", "well two"}}, "if it is the header"},
		{"oh well, one\nwell, two\n", Options{}, []document{{"0", "oh well one"}, {"1", "well two"}}, ""},
		{"well, one\nwell, two\n", Options{Column: "1"}, []document{{"0", "well one"}, {"1", "well two"}}, ""},
		{"content\none two\n", Options{}, []document{{"0", "content"}, {"1", "one two"}}, "if it is the header"},
		{"content\none two\n", Options{Column: "1"}, []document{{"0", "one two"}}, "taken for the header"},
		{"id,text\n{\"a\":1}\n", Options{Lines: true}, []document{{"0", "id text"}, {"1", "a 1"}}, ""},

		{chat + chat, Options{Column: "messages.1.content", ID: "messages.0.role"}, []document{{"user", "at nine"}, {"user", "at nine"}}, "id of an earlier"},
		{chat, Options{Column: "messages"}, []document{{"0", "when at nine"}}, ""},
		{`{"parts":["one",["two",3]]}` + "\n" + `{"parts":[]}`, Options{Column: "parts"}, []document{{"0", "one two 3"}}, "blank"},
		{`["a","b"]`, Options{}, []document{{"0", "a"}, {"1", "b"}}, ""},
		{`{"version":1,"data":[{"id":"x","text":"a"},{"id":"y","text":"b"}]}`, Options{}, []document{{"x", "a"}, {"y", "b"}}, ""},
		{`{"x":{"url":"u","body":"a"},"y":{"url":"v","body":"b"}}`, Options{Column: "body"}, []document{{"x", "a"}, {"y", "b"}}, ""},
		{`{"x":"a","y":"b"}`, Options{Column: "value"}, []document{{"x", "a"}, {"y", "b"}}, ""},
		{`{"id":["x","y"],"text":["a","b"]}`, Options{}, []document{{"x", "a"}, {"y", "b"}}, ""},
		{`{"id":{"0":"x","1":"y"},"text":{"0":"a","1":"b"}}`, Options{}, []document{{"x", "a"}, {"y", "b"}}, ""},
		{"[{\"text\":\"a\nb\"}]", Options{}, []document{{"0", "a b"}}, ""},
		{`{"a":` + strings.Repeat("[", 100) + strings.Repeat("]", 100) + `,"text":"a"}`, Options{}, []document{{"0", "a"}}, ""},
	} {
		t.Run(c.input, func(t *testing.T) {
			texts := must(readTexts(t, strings.NewReader(c.input), c.opts))
			expect(t, texts, c.want)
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
		{object + `{"id":2,"text":"a","text":"b"}`, Options{}, 2, true, "twice"},
		{object + `{"id":2,"text":["a"]}`, Options{}, 2, true, "not a string"},
		{object + `{"id":2,"text":5}`, Options{}, 2, true, "not a string"},
		{object + `{"text":"b"}`, Options{}, 2, true, "the id is missing"},
		{object + `{"id":null,"text":"b"}`, Options{}, 2, true, "the id is missing"},
		{object + `{"id":[2],"text":"b"}`, Options{}, 2, true, "neither a string nor a number"},
		{object + "\n" + `{"id":2,"text":"b`, Options{}, 3, true, "cut short"},
		{object + `{"id":2,"text":"b\x"}`, Options{}, 2, true, "bad escape"},
		{object + `"b"`, Options{}, 2, true, "not a JSON object"},
		{object + `{"a":` + strings.Repeat("[", 2000), Options{}, 2, true, "nested"},
		{"[\n" + object + ",\n7]", Options{}, 4, true, "not a JSON object"},
		{"[\n" + object, Options{}, 3, false, "cut short"},
		{"id,body\n1,a\n", Options{}, 1, false, `"id", "body" (-column`},
		{"Once upon a time\ntext\nthe end\n", Options{Column: "body"}, 1, false, "-lines"},
		{"1,hello there\n2,good night\n", Options{}, 1, false, "-lines"},
		{"id,text\na,\xcb\xfb\xd3\xd0\xb0\xcb\xb1\xbe\xca\xe9\n", Options{}, 2, false, "-encoding"},
		{"text,text\na,b\n", Options{}, 1, false, "both named"},
		{table, Options{ID: "3"}, 1, false, "-id"},
		{table + "2,b,c\n", Options{}, 4, true, "3 fields"},
		{table + "2", Options{}, 4, true, "only 1"},
		{table + ",b\n", Options{}, 4, true, "the id is missing"},
		{table + "2,\"b\nc", Options{}, 4, true, "never closed"},
		{"id\ttext\n1\ta\n2\t\"b", Options{}, 3, true, "never closed"},
		{table + "2,\"b\" c\n", Options{}, 4, true, "after its closing quote"},
		{string(inGzip([]byte(object))[:25]), Options{}, 0, false, "gzip data is cut short"},
		{"\x93NUMPY\x01\x00", Options{}, 0, false, "not text"},
		{"\xfd7zXZ", Options{}, 0, false, "xz -dc FILE | coverlsh pairs -jaccard"},
	} {
		_, err := readTexts(t, strings.NewReader(c.input), c.opts)
		var got *Error
		if !errors.As(err, &got) || got.Name != "f" || got.Line != c.line || got.Row != c.row || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%.80q gave %v, %#v; want line %d, Row %v and %q", c.input, err, got, c.line, c.row, c.cause)
			continue
		}
		c.opts.SkipBad = true
		texts, err := readTexts(t, strings.NewReader(c.input), c.opts)
		if c.row != (err == nil) || c.row && (texts.Skipped != 1 || len(texts.all) != 1 || texts.Problems[0].Error() != got.Error()) {
			t.Errorf("%.80q gave %v and %v under SkipBad", c.input, texts, err)
		}
	}
}

func TestBadRowsKeepTheirNumbers(t *testing.T) {
	texts := must(readTexts(t, strings.NewReader("text,n\na,1\n"+strings.Repeat("\"x\"y,2\n", 7)+"b,3\n"), Options{SkipBad: true}))
	expect(t, texts, []document{{"0", "a"}, {"8", "b"}})
	if texts.Skipped != 7 || len(texts.Problems) != maxProblems {
		t.Errorf("%d are skipped, with the problems %v", texts.Skipped, texts.Problems)
	}
}

func TestShiftJISThatBreaksJSONNamesTheFlag(t *testing.T) {
	const input = "{\"text\":\"\x8d\xa1\x93\xfa\x82\xcd\x95\x5c\x8e\xa6\"}\n" // one character ends in a backslash
	if _, err := readTexts(t, strings.NewReader(input), Options{}); !errors.Is(err, errForeign) {
		t.Errorf("got %v", err)
	}
}

func TestABadRowNamesNoIDs(t *testing.T) {
	const input = `{"text":"a"}` + "\n" + `{"id":1,` + "\n" + `{"text":"b"}`
	expect(t, must(readTexts(t, strings.NewReader(input), Options{SkipBad: true})), []document{{"0", "a"}, {"2", "b"}})
}

func TestALateRowShowsThatAColumnIsNoID(t *testing.T) {
	const rows = 5000 // more than are sampled
	var start strings.Builder
	for i := range rows {
		fmt.Fprintf(&start, `{"user_id":"u%d","text":"a"}`+"\n", i)
	}
	for late, want := range map[string]string{`"new"`: "u7", `"u3"`: "7", "null": "7", "[1]": "7"} {
		input := start.String() + `{"user_id":` + late + `,"text":"b"}` + "\n" + `{"user_id":"last","text":"c"}`
		texts := must(readTexts(t, strings.NewReader(input), Options{}))
		if got := string(texts.IDs.Append(nil, 7)); got != want || texts.Len() != rows+2 || len(texts.Warnings) > 0 {
			t.Errorf("%s: the id %s among %d texts, with %q; want %s", late, got, texts.Len(), texts.Warnings, want)
		}
	}
}

func TestAFailedReadIsNoBadRow(t *testing.T) {
	data, failure := jsonLines(randomDocuments(3000)), errors.New("the disk failed")
	r := io.MultiReader(bytes.NewReader(data[:len(data)-5]), iotest.ErrReader(failure))
	if _, err := readTexts(t, r, Options{SkipBad: true}); !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := holdTexts(ctx, NewInput("f", bytes.NewReader(data)), Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAVisitorEndsTheReading(t *testing.T) {
	full := errors.New("the disk is full")
	in := NewInput("f", bytes.NewReader(jsonLines(randomDocuments(3000))))
	_, err := in.Texts(t.Context(), Options{SkipBad: true}, func() Visitor {
		return func(row int, _ []byte) error {
			if row == 2000 {
				return full
			}
			return nil
		}
	})
	if !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
}

func TestReread(t *testing.T) {
	documents := randomDocuments(3000)
	lines := bytes.SplitAfter(jsonLines(documents), []byte("\n"))
	lines[7] = []byte("{\"text\": bad\n")
	data := bytes.Join(lines, nil)
	root := writeFiles(t, map[string]string{
		"one.csv":        string(inUTF16(delimited(documents, ',', false))),
		"array.json":     string(must(json.MarshalIndent(documents, "", " "))),
		"shards/a.jsonl": string(bytes.Join(lines[:1000], nil)), "shards/b.jsonl.gz": string(inGzip(bytes.Join(lines[1000:], nil))),
		"plain/a.txt": "one", "plain/b.txt": "!", "plain/c.txt": "two", "plain/d.txt": "three",
	})
	for name, in := range map[string]*Input{
		"pipe":   NewInput("f", bytes.NewReader(data)),
		"file":   must(Open(filepath.Join(root, "one.csv"))),
		"array":  must(Open(filepath.Join(root, "array.json"))),
		"shards": must(Open(filepath.Join(root, "shards"))),
		"plain":  must(Open(filepath.Join(root, "plain"))),
	} {
		in.Again = true
		first := holder{rows: map[int]string{}}
		texts := must(in.Texts(t.Context(), Options{SkipBad: true}, first.newVisitor))
		for _, step := range []int{1, 3, 1500} {
			again := holder{rows: map[int]string{}}
			err := texts.Reread(t.Context(), func(row int) bool { return row%step == 0 }, again.newVisitor)
			want := maps.Clone(first.rows)
			maps.DeleteFunc(want, func(row int, _ string) bool { return row%step != 0 })
			if err != nil || !maps.Equal(again.rows, want) {
				t.Errorf("%s: %d texts and %v, want %d", name, len(again.rows), err, len(want))
			}
		}
		if name == "shards" {
			must(0, os.WriteFile(filepath.Join(root, "shards", "a.jsonl"), lines[0], 0o666))
			if err := texts.Reread(t.Context(), func(int) bool { return true }, first.newVisitor); !errors.Is(err, errChanged) {
				t.Errorf("a changed shard gave %v", err)
			}
		}
		in.Close()
	}
}
