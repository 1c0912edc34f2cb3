package cleaned

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/packing"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

// files maps paths, with slashes, to contents.
type files map[string]string

// enter makes a working directory that has the files.
func enter(t *testing.T, all files) {
	t.Chdir(t.TempDir())
	for path, content := range all {
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(content), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
}

// checkFiles requires the working directory to have these files and no others, nor a temporary folder.
func checkFiles(t *testing.T, parts ...files) {
	t.Helper()
	got, want := files{}, files{}
	for _, part := range parts {
		maps.Copy(want, part)
	}
	err := filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && (entry.Type().IsRegular() || strings.HasSuffix(path, ".tmp")) {
			var content []byte
			content, err = os.ReadFile(path)
			got[filepath.ToSlash(path)] = string(content)
		}
		return err
	})
	if err != nil || !maps.Equal(got, want) {
		t.Errorf("got %v and\n%q, want\n%q", err, got, want)
	}
}

// A run is what dedupe does, but with the drops given.
type run struct {
	kind    string // "vectors", "texts", or else codes
	args    string // OUT, and then the inputs
	stdin   io.Reader
	against []string
	opts    reader.Options
	drops   []int  // among the items of all inputs
	between func() // is called before the writing
	onDrop  func() // and this during it
}

func (r run) do(ctx context.Context) error {
	args := strings.Fields(r.args)
	var inputs []*reader.Input
	for _, path := range args[1:] {
		in := reader.NewInput("standard input", r.stdin)
		if path != "-" {
			var err error
			if in, err = reader.Open(filepath.FromSlash(path)); err != nil {
				return err
			}
		}
		defer in.Close()
		in.Again = true
		inputs = append(inputs, in)
	}
	if err := Check(ctx, args[0], inputs, r.against); err != nil {
		return fmt.Errorf("before reading: %w", err)
	}

	var reports []*reader.Report
	starts := []int{0}
	for _, in := range inputs {
		report, items, err := r.read(ctx, in)
		if err != nil {
			return err
		}
		reports = append(reports, report)
		starts = append(starts, starts[len(starts)-1]+items)
	}
	if err := CanWrite(reports); err != nil {
		return fmt.Errorf("before the search: %w", err)
	}
	if r.between != nil {
		r.between()
	}
	return Write(ctx, args[0], reports, func(input, position int) bool {
		if r.onDrop != nil {
			r.onDrop()
		}
		return slices.Contains(r.drops, starts[input]+position)
	})
}

func (r run) read(ctx context.Context, in *reader.Input) (_ *reader.Report, items int, _ error) {
	r.opts.Places = true
	switch r.kind {
	case "vectors":
		v, err := in.Vectors(ctx, r.opts)
		if err != nil {
			return nil, 0, err
		}
		return &v.Report, v.Len(), nil
	case "texts":
		texts, err := in.Texts(ctx, r.opts, func() reader.Visitor { return skipEmpty })
		if err != nil {
			return nil, 0, err
		}
		return &texts.Report, texts.Len(), nil
	}
	f, err := in.Codes(ctx, r.opts)
	if err != nil {
		return nil, 0, err
	}
	return &f.Report, f.Len(), nil
}

func skipEmpty(_ int, text []byte) error {
	if len(text) == 0 {
		return reader.ErrNoWords
	}
	return nil
}

func pack(method packing.Method, content string) string {
	var b strings.Builder
	w := method.NewWriter(&b)
	_, _ = io.WriteString(w, content) // a builder takes everything
	_ = w.Close()
	return b.String()
}

func little(values ...float32) string {
	b, _ := binary.Append(nil, binary.LittleEndian, values) // floats cannot fail
	return string(b)
}

func npy(descr, shape, data string) string {
	return fmt.Sprintf("\x93NUMPY\x01\x00\x76\x00%-117s\n%s", "{'descr': '"+descr+"', 'fortran_order': False, 'shape': ("+shape+"), }", data)
}

func npz(members ...string) string {
	var b strings.Builder
	z := zip.NewWriter(&b)
	for member := range slices.Chunk(members, 2) {
		w, _ := z.CreateHeader(&zip.FileHeader{Name: member[0] + ".npy"}) // a builder takes everything
		_, _ = io.WriteString(w, member[1])
	}
	_ = z.Close()
	return b.String()
}

func utf16(s string) string { return "\xff\xfe" + strings.Join(strings.Split(s, ""), "\x00") + "\x00" }

const (
	one   = "00376ac88939b1b6\n"
	two   = "e13b6ac4951be972\n"
	three = "9d2c5680efc60000\n"
	two32 = "\x02\x00\x00\x00"
)

// spell puts three codes in the places of A, B and C.
var spell = strings.NewReplacer("A", one[:16], "B", two[:16], "C", three[:16]).Replace

func TestFormatsKeepTheirBytes(t *testing.T) {
	skipBad := reader.Options{SkipBad: true}
	for _, c := range []struct {
		name, in, want string
		run
	}{
		{"lines", one + two + three[:16], one + three[:16], run{drops: []int{1}}},
		{"nothing dropped", one + two, one + two, run{}},
		{"CSV", spell("\ufeffname,phash,note\r\na,A,\"x\r\ny\"\r\nb,B,\"p\nq\"\r\nc,C, z \r\n"), spell("\ufeffname,phash,note\r\na,A,\"x\r\ny\"\r\nc,C, z \r\n"), run{drops: []int{1}}},
		{"UTF-16", utf16(spell("a\tA\r\nb\tB\r\nc\tC\r\n")), utf16(spell("a\tA\r\nc\tC\r\n")), run{drops: []int{1}}},
		{"bad rows", one + "bad\n" + two + three, one + "bad\n" + three, run{opts: skipBad, drops: []int{1}}},
		{"JSON array", spell(`[{"hash": "A"}, {"hash": "B"}, {"hash": "C"}]`), spell(`[{"hash": "B"}]`), run{drops: []int{0, 2}}},
		{"texts", "{\"text\": \"\"}\n{\"text\": \"a\"}\n{\"text\": \"b\"}\n", "{\"text\": \"\"}\n{\"text\": \"b\"}\n", run{kind: "texts", drops: []int{0}}},
		{"codes in .npy", npy("|u1", "3, 2", "aabbcc"), npy("|u1", "2, 2", "aacc"), run{drops: []int{1}}},
		{"a flat .npy", npy("|u1", "6,", "aabbcc"), npy("|u1", "4,", "aacc"), run{opts: reader.Options{Bits: 16}, drops: []int{1}}},
		{"vectors in .npy", npy("<f4", "3, 2", little(0, 0, 1, 2, 3, 4)), npy("<f4", "2, 2", little(0, 0, 3, 4)), run{kind: "vectors", drops: []int{0}}},
		{".fvecs", two32 + little(1, 2) + two32 + little(3, 4), two32 + little(1, 2), run{kind: "vectors", drops: []int{1}}},
		{".npz", npz("ids", npy("|S1", "2,", "ab"), "x", npy("<f4", "2, 2", little(1, 2, 3, 4))),
			npz("ids", npy("|S1", "1,", "b"), "x", npy("<f4", "1, 2", little(3, 4))), run{kind: "vectors", drops: []int{0}}},
	} {
		t.Run(c.name, func(t *testing.T) {
			inputs := files{"in": c.in, "in.gz": pack(packing.Gzip, c.in)}
			enter(t, inputs)
			for _, c.args = range []string{"plain in", "packed.zst in.gz", "piped.gz -"} {
				c.stdin = strings.NewReader(pack(packing.Zstd, c.in))
				if err := c.do(t.Context()); err != nil {
					t.Fatalf("%s: %v", c.args, err)
				}
			}
			checkFiles(t, inputs, files{"plain": c.want, "packed.zst": pack(packing.Zstd, c.want), "piped.gz": pack(packing.Gzip, c.want)})
		})
	}
}

func TestParquet(t *testing.T) {
	type row struct {
		Name   string    `parquet:"name"`
		Hash   *uint64   `parquet:"phash,optional"`
		Text   string    `parquet:"text"`
		Vector []float32 `parquet:"vector,list"`
	}
	hashes := []uint64{0xe13b6ac4951be972, 0x9d2c5680efc60000}
	rows := []row{{"a", nil, "", nil}, {"b", &hashes[0], "one", []float32{0.5, 1}}, {"c", &hashes[1], "two", []float32{2, 0.5}}}
	var b bytes.Buffer
	if err := parquet.Write(&b, rows); err != nil {
		t.Fatal(err)
	}
	enter(t, files{"in.parquet": b.String()})
	for _, kind := range []string{"codes", "texts", "vectors"} {
		for _, args := range []string{"out.parquet in.parquet", "out.parquet -"} {
			if err := (run{kind: kind, args: args, stdin: bytes.NewReader(b.Bytes()), drops: []int{0}}).do(t.Context()); err != nil {
				t.Fatalf("%s, %s: %v", kind, args, err)
			}
			got, err := parquet.ReadFile[row]("out.parquet")
			if err != nil || len(got) != 2 || got[0].Name != "a" || got[0].Hash != nil || got[1].Name != "c" || *got[1].Hash != hashes[1] {
				t.Errorf("%s, %s: got %v, %v", kind, args, got, err)
			}
		}
	}
}

func TestFolders(t *testing.T) {
	inputs := files{
		"a/1.txt": one + two, "a/deep/2.txt.gz": pack(packing.Gzip, two+three), "b/1.txt": three + one, "b/3.txt": two,
		"texts/x": "some words", "texts/more/y": "the same", "texts/more/empty": "", "texts/more/z.png": "\x89PNG\x00\x00\x00\x00\x00\x00", "texts/z.gz": pack(packing.Gzip, "packed"),
	}
	for _, c := range []struct {
		run
		want files
	}{
		{run{args: "out a", drops: []int{2}}, files{"out/1.txt": one + two, "out/deep/2.txt.gz": pack(packing.Gzip, three)}},
		{run{args: "empty/ a/deep", drops: []int{0, 1}}, files{"empty/2.txt.gz": pack(packing.Gzip, "")}},
		{run{args: "out b/*.txt", drops: []int{0}}, files{"out/1.txt": one, "out/3.txt": two}},
		{run{args: "out a/1.txt b/3.txt -", stdin: strings.NewReader(three), drops: []int{2}}, files{"out/1.txt": one + two, "out/3.txt": "", "out/stdin": three}},
		{run{args: "out a/1.txt b/1.txt", drops: []int{3}}, files{"out/a/1.txt": one + two, "out/b/1.txt": three}},
		{run{args: "out b a/1.txt", drops: []int{3}}, files{"out/b/1.txt": three + one, "out/b/3.txt": two, "out/1.txt": two}},
		{run{args: "out texts", kind: "texts", drops: []int{1}},
			files{"out/more/y": "the same", "out/more/empty": "", "out/more/z.png": inputs["texts/more/z.png"], "out/z.gz": inputs["texts/z.gz"]}},
	} {
		t.Run(c.args, func(t *testing.T) {
			enter(t, inputs)
			if err := errors.Join(os.Mkdir("empty", 0o777), c.do(t.Context())); err != nil {
				t.Fatal(err)
			}
			checkFiles(t, inputs, c.want)
		})
	}
}

func TestRefusals(t *testing.T) {
	const faiss = "IBxF\x10\x00\x00\x00\x02\x00\x00\x00"
	inputs := files{
		"in.csv": one, "test.txt": two, "shards/1.txt": one, "full/keep": "mine", "x.npy": npy("|u1", "1, 2", "ab"), "index": faiss,
		"columns.json": spell(`{"name": ["a", "b"], "hash": ["A", "B"]}`),
		"pickled.npz":  npz("x", npy("|u1", "2, 2", "abcd"), "names", npy("|O", "2,", "pickle")),
	}
	enter(t, inputs)
	refusals := map[string]string{
		"in.csv in.csv":         "before reading: -o in.csv is the input",
		"full/../in.csv in.csv": "is the input",
		"test.txt in.csv":       "is the input test.txt",
		"in.csv -":              "is the input standard input",
		"shards shards":         "is or lies in the input",
		"shards/out shards/":    "is or lies in the input",
		"shards/1.txt shards/*": "is the input",
		"full shards":           "not empty",
		"full/keep shards":      "it is a file",
		"out.jsonl.gz shards":   "named as a file",
		"full in.csv":           "it is a folder",
		"new/ in.csv":           "it is a folder",
		"missing/out in.csv":    "before reading: -o missing/out: ",
		"missing/out shards":    "before reading: -o missing/out: ",
		"- in.csv":              "must name a file",
		"out.parquet in.csv":    "keeps the format",
		"out.jsonl in.csv":      "keeps the format",
		"out.txt.gz x.npy":      "keeps the format",
		"out.csv.xz in.csv":     ".xz is not written",
		"out index":             "before reading: index: this is a FAISS index, which -o cannot write",
		"out x.npy index":       "before reading: index: ",
		"out.json columns.json": "before the search: columns.json: ",
		"out.npz pickled.npz":   "before the search: pickled.npz: ",
	}
	// Not every system lets every user make links.
	if errors.Join(os.Link("shards/1.txt", "hard"), os.Symlink("in.csv", "soft"), os.Symlink("shards", "door"), os.Symlink("shards/new", "dangling")) == nil {
		inputs["hard"] = one
		maps.Copy(refusals, files{"hard shards": "is the input", "soft in.csv": "is the input", "in.csv soft": "is the input",
			"door/out shards": "lies in the input", "shards/out door": "lies in the input", "dangling shards": "lies in the input"})
	}
	stdin, err := os.Open("in.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer stdin.Close() //nolint:errcheck // only read
	for args, want := range refusals {
		if err := (run{args: args, stdin: stdin, against: []string{"test.txt"}}).do(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
	checkFiles(t, inputs)
}

func TestWholeOrNotAtAll(t *testing.T) {
	inputs := files{"old": "as it was", "in/1.txt": one + two, "in/2.txt": three}
	changed := files{"in/1.txt": two + one + three}
	change := func() { _ = os.WriteFile("in/1.txt", []byte(changed["in/1.txt"]), 0o666) } // checkFiles sees a failure
	for _, r := range []run{{args: "old in/1.txt"}, {args: "out in"}, {args: "out in", kind: "texts", drops: []int{0}}} {
		t.Run(r.args+" "+r.kind, func(t *testing.T) {
			enter(t, inputs)
			ctx, cancel := context.WithCancel(t.Context())
			interrupted := r
			interrupted.onDrop = cancel
			if err := interrupted.do(ctx); !errors.Is(err, context.Canceled) {
				t.Errorf("interrupted: got %v", err)
			}
			checkFiles(t, inputs)

			before, during := r, r
			before.between = change
			during.onDrop = change
			for _, r := range []run{before, during} {
				enter(t, inputs)
				if err := r.do(t.Context()); err == nil || !strings.Contains(err.Error(), "has changed") {
					t.Errorf("changed: got %v", err)
				}
				checkFiles(t, inputs, changed)
			}
		})
	}
}

func TestAFolderThatFillsMeanwhileIsKept(t *testing.T) {
	inputs := files{"in/1.txt": one}
	enter(t, inputs)
	fill := func() { _ = errors.Join(os.Mkdir("out", 0o777), os.WriteFile("out/1.txt", []byte("mine"), 0o666)) } // checkFiles sees a failure
	if err := (run{args: "out in", between: fill}).do(t.Context()); err == nil {
		t.Error("the folder is replaced")
	}
	checkFiles(t, inputs, files{"out/1.txt": "mine"})
}
