package simhash

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/internal/splitmix"
)

func TestSumIsTheMajorityOfDistinctWords(t *testing.T) {
	for _, n := range []int{0, 1, 2, 9, 255, 256, 1001} {
		var text strings.Builder
		var votes [64]int
		for i := range n {
			fmt.Fprintf(&text, "Word_%d, (word_%[1]d)\n", i)
			h := fnv.New64a()
			_, _ = fmt.Fprintf(h, "word_%d", i)
			for bit := range votes {
				votes[bit] += int(splitmix.Mix(h.Sum64())>>bit&1)*2 - 1
			}
		}
		var want uint64
		for bit, v := range votes {
			if v > 0 {
				want |= 1 << bit
			}
		}
		if got, words := new(hasher).sum([]byte(text.String())); got != want || words != n {
			t.Errorf("%d words: got %x of %d words, want %x", n, got, words, want)
		}
	}
}

func TestFolder(t *testing.T) {
	const para = "one two three four\nfive six seven eight"
	root := t.TempDir()
	for name, text := range map[string]string{
		"a.txt":      "\ntoo short\n \r\n" + para + "\n\n\n" + para + " nine ten\n",
		"sub/b.go":   strings.ToUpper(para),
		"binary":     para + "\x00",
		".git/c.txt": para,
	} {
		path := filepath.Join(root, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(text), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	c, err := Folder(t.Context(), root)
	if err != nil {
		t.Fatal(err)
	}
	want := []Place{{"a.txt", 4}, {"a.txt", 8}, {filepath.Join("sub", "b.go"), 1}}
	if !slices.Equal(c.Places, want) || c.Files != 2 {
		t.Fatalf("got %v in %d files, want %v in 2", c.Places, c.Files, want)
	}
	if c.Codes[0] != c.Codes[2] || c.Codes[0] == c.Codes[1] {
		t.Errorf("codes %x: want the first and last alone to be equal", c.Codes)
	}

	for _, bad := range []string{"missing", "a.txt"} {
		if _, err := Folder(t.Context(), filepath.Join(root, bad)); err == nil {
			t.Errorf("no error for %s", bad)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Folder(ctx, root); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}
