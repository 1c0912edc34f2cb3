package reader

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// writeFiles returns a new folder that holds the given files.
func writeFiles(t *testing.T, files map[string]string) string {
	root := t.TempDir()
	for name, content := range files {
		path := filepath.Join(root, name)
		must(0, os.MkdirAll(filepath.Dir(path), 0o777))
		must(0, os.WriteFile(path, []byte(content), 0o666))
	}
	return root
}

func readFolder(t *testing.T, path string, opts Options) (*heldTexts, error) {
	return holdTexts(t.Context(), must(Open(path)), opts)
}

func TestFolder(t *testing.T) {
	root, long := t.TempDir(), strings.Repeat("word ", 8<<10)+"and the end"
	at := func(name string) string { return filepath.Join(root, name) }
	for name, data := range map[string][]byte{
		".git/config": []byte("hidden"),
		"a/empty":     nil,
		"a/wide.txt":  inUTF16([]byte("wide été")),
		"a/z.gz":      inGzip([]byte("zipped words")),
		"b.png":       []byte("\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR"),
		"c.pdf":       []byte("%PDF-1.4\n"),
		"cut.gz":      inGzip([]byte(long))[:40],
		"long.txt":    []byte("\ufeff" + long),
	} {
		must(0, os.MkdirAll(filepath.Dir(at(name)), 0o777))
		must(0, os.WriteFile(at(name), data, 0o666))
	}
	warnings := []string{`1 hidden folder is left out: "`, "1 text is blank", "2 files are not text and are left out; the first is", "cut.gz\" (the gzip data is cut short)"}
	if os.Symlink(root, at("loop")) == nil {
		warnings = append(warnings, "1 link or special file")
	}
	texts := must(readFolder(t, root, Options{}))
	expect(t, texts, []document{{at("a/wide.txt"), "wide été"}, {at("a/z.gz"), "zipped words"}, {at("long.txt"), long}})
	for _, want := range warnings {
		if got := strings.Join(texts.Warnings, "\n"); !strings.Contains(got, want) || len(texts.Warnings) != len(warnings) {
			t.Errorf("the warnings are %s, want %q", got, want)
		}
	}
	expect(t, must(readFolder(t, root, Options{ID: "0"})), []document{{"1", "wide été"}, {"2", "zipped words"}, {"6", long}})

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := holdTexts(ctx, must(Open(root)), Options{SkipBad: true}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	if _, err := Open(at("none")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v", err)
	}
	for flag, opts := range map[string]Options{"-column": {Column: "body"}, "-id": {ID: "url"}} {
		if _, err := readFolder(t, root, opts); err == nil || !strings.Contains(err.Error(), flag) {
			t.Errorf("%s gave %v", flag, err)
		}
	}
}

func TestWhichFoldersAreShards(t *testing.T) {
	const a, b = `{"id":"a1","text":"one"}` + "\n" + `{"id":"a2","text":"two"}`, `{"id":"b1","text":"three"}`
	shards := []document{{"a1", "one"}, {"a2", "two"}, {"b1", "three"}}
	for name, c := range map[string]struct {
		files   map[string]string
		pattern string
		opts    Options
		want    []document // nil if each file is one text
		warning string
	}{
		"companions": {files: map[string]string{"a.jsonl": a, "sub/b.json.gz": gzipped(b), "README.md": "no", "_SUCCESS": "", ".a.crc": "\x00"}, want: shards},
		"tables":     {files: map[string]string{"a.csv": "id,text\na1,one\na2,two\n", "b.tsv": "text\tid\nthree\tb1\n"}, want: shards},
		"numbered":   {files: map[string]string{"0.jsonl": "", "a.jsonl": a, "b.jsonl": b}, opts: Options{ID: "0"}, want: []document{{"0", "one"}, {"1", "two"}, {"2", "three"}}},
		"glob":       {files: map[string]string{"a.jsonl": a, "b.jsonl": b, "c.txt": "no", ".d.jsonl": b}, pattern: "*.jsonl", want: shards},
		"named":      {files: map[string]string{"a.json": a, "b.json": b, "c.txt": "no"}, opts: Options{Column: "text"}, want: shards, warning: "1 file is not named like a shard"},
		"lines":      {files: map[string]string{"a.txt": "one\ntwo\n", "b.txt": "three"}, opts: Options{Lines: true}, want: []document{{"0", "one"}, {"1", "two"}, {"2", "three"}}},
		"one id":     {files: map[string]string{"a.csv": "doc_key,page_id,text\n1,x,one\n2,y,two\n", "b.csv": "page_id,text\nz,three\n"}, want: []document{{"x", "one"}, {"y", "two"}, {"z", "three"}}},

		"mixed":        {files: map[string]string{"a.jsonl": a, "c.txt": "no"}, warning: "-column text"},
		"documents":    {files: map[string]string{"a.json": b, "b.json": b}},
		"other tables": {files: map[string]string{"a.csv": "x,y\n1,2\n", "b.csv": "x,y\n1,2\n"}},
		"one column":   {files: map[string]string{"a.csv": "x\n1\n2\n", "b.csv": "x\n1\n2\n"}},
		"ragged":       {files: map[string]string{"a.csv": "a report\n1,2\n3,4,5\n", "b.tsv": "a report\n1\t2\n"}},
		"plain glob":   {files: map[string]string{"a.txt": "one", "b.txt": "two"}, pattern: "*.txt"},
	} {
		t.Run(name, func(t *testing.T) {
			texts := must(readFolder(t, filepath.Join(writeFiles(t, c.files), c.pattern), c.opts))
			if c.want != nil {
				expect(t, texts, c.want)
			} else if !texts.IsFolder || texts.Len() != len(c.files) {
				t.Errorf("%d texts as %s", texts.Len(), texts.Format)
			}
			if got := strings.Join(texts.Warnings, "\n"); !strings.Contains(got, c.warning) || c.warning == "" && got != "" {
				t.Errorf("the warnings are %q, want %q", got, c.warning)
			}
		})
	}
}

func TestShardsMayBeLinks(t *testing.T) {
	root := writeFiles(t, map[string]string{"blobs/1": `{"text":"one"}`, "data/b.jsonl": `{"text":"two"}`})
	for link, target := range map[string]string{"a.jsonl": "../blobs/1", "c.jsonl": "b.jsonl"} {
		if os.Symlink(target, filepath.Join(root, "data", link)) != nil {
			t.Skip("there are no links here")
		}
	}
	expect(t, must(readFolder(t, filepath.Join(root, "data"), Options{})), []document{{"0", "one"}, {"1", "two"}})
}

func TestShardsOfCodesAndVectors(t *testing.T) {
	root := writeFiles(t, map[string]string{
		"numbered/a.txt": expand("<A>\nNULL\n"), "numbered/b.txt.gz": gzipped(expand("<b>\n")), "numbered/c.txt": "", "numbered/README": "no",
		"labelled/a.csv": expand("path,hash\na.jpg,<A>\n"), "labelled/b.jsonl": expand(`{"path":"b.jpg","hash":"<B>"}`),
		"mixed/a.csv": expand("path,hash\na.jpg,<A>\n"), "mixed/b.txt": expand("<B>\n"),
		"bad/a.txt": expand("<A>\n"), "bad/b.txt": expand("<A>\n<B>\nzz\n"),
		"vectors/a.csv": "0.5,1.5\n0,0\n", "vectors/b.jsonl": "[2.5,3.5]\n", "uneven/a.csv": "0.5,1.5\n", "uneven/b.csv": "0.5,1.5,2.5\n",
	})
	for folder, want := range map[string]string{"numbered": "64|0=<A>|2=<B>", "labelled": labelled, "mixed": "some shards have ids", "bad": "b.txt:3: "} {
		f, err := must(Open(filepath.Join(root, folder))).Codes(t.Context(), Options{})
		got := fmt.Sprint(err)
		if err == nil {
			got = summary(f)
		}
		if !strings.Contains(got, expand(want)) {
			t.Errorf("%s: got %s, want %s", folder, got, want)
		}
	}
	for folder, want := range map[string]string{"vectors": "0=[0.5 1.5]|2=[2.5 3.5]", "uneven": "b.csv: its vectors have 3 values"} {
		if got := listVectors(must(Open(filepath.Join(root, folder))).Vectors(t.Context(), Options{})); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", folder, got, want)
		}
	}
}
