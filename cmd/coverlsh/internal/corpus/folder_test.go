package corpus

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFolder(t *testing.T) {
	root, long := t.TempDir(), strings.Repeat("word ", binarySample)+"and the end"
	at := func(name string) string { return filepath.Join(root, name) }
	for name, data := range map[string][]byte{
		".git/config": []byte("hidden"),
		"a/empty":     nil,
		"a/wide.txt":  inUTF16([]byte("wide été")),
		"a/z.gz":      gzipped([]byte("zipped words")),
		"b.png":       []byte("\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR"),
		"c.pdf":       []byte("%PDF-1.4\n"),
		"cut.gz":      gzipped([]byte(long))[:40],
		"long.txt":    []byte("\ufeff" + long),
	} {
		must(0, os.MkdirAll(filepath.Dir(at(name)), 0o777))
		must(0, os.WriteFile(at(name), data, 0o666))
	}
	warnings := []string{`1 hidden folder is left out: "`, "1 text has no words", "2 files are not text and are left out; the first is", "cut.gz\" (the gzip data is cut short)"}
	if os.Symlink(root, at("loop")) == nil {
		warnings = append(warnings, "1 link or special file")
	}
	texts := must(ReadFolder(t.Context(), root, Options{}, nil))
	expect(t, texts, DefaultShingle, []document{{at("a/wide.txt"), "wide été"}, {at("a/z.gz"), "zipped words"}, {at("long.txt"), long}})
	for _, want := range warnings {
		if got := strings.Join(texts.Warnings, "\n"); !strings.Contains(got, want) || len(texts.Warnings) != len(warnings) {
			t.Errorf("the warnings are %s, want %q", got, want)
		}
	}
	expect(t, must(ReadFolder(t.Context(), root, Options{ID: "0"}, nil)), DefaultShingle, []document{{"1", "wide été"}, {"2", "zipped words"}, {"6", long}})

	checks, full := 0, errors.New("too much")
	_, err := ReadFolder(t.Context(), root, Options{SkipBad: true}, func() error {
		if checks++; checks >= 3 {
			return full
		}
		return nil
	})
	if !errors.Is(err, full) || checks != 3 {
		t.Errorf("got %v after %d checks", err, checks)
	}
	if _, err := ReadFolder(t.Context(), at("none"), Options{}, nil); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v", err)
	}
	for flag, opts := range map[string]Options{"-column": {Column: "body"}, "-id": {ID: "url"}} {
		if _, err := ReadFolder(t.Context(), root, opts, nil); err == nil || !strings.Contains(err.Error(), flag) {
			t.Errorf("%s gave %v", flag, err)
		}
	}
}
