package main

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/tanimoto"
)

var days = map[string]string{
	"one":   "name,hash\nbeach.jpg,ff00ff00ff00ff00\n",
	"two":   "name,hash\ncat.jpg,ff00ff00ff00ff01\n",
	"three": "name,hash\ndog.jpg,ff00ff00ff00ff03\n",
	"rows":  "0123456789abcdef\nff00ff00ff00ff00\n",
	"gaps":  "null\nff00ff00ff00ff01\n",
	"ints":  "id,hash\n0,ff00ff00ff00ff01\n7,0123456789abcdef\n",
	"query": "ff00ff00ff00ff00\n",
	"empty": "",
}

func TestAddKeepsIDs(t *testing.T) {
	inFolder(t, days)
	for _, c := range []struct{ build, adds, want string }{
		{"one", "two;three", `"beach.jpg" "cat.jpg" "dog.jpg"`},
		{"one", "two three empty", `"beach.jpg" "cat.jpg" "dog.jpg"`},
		{"rows", "rows;rows gaps;query", "1 3 5 8 7"},
		{"one", "rows;two;query", `"beach.jpg" 1 2 "cat.jpg"`},
		{"ints", "query", `8 "0"`},
		{"one two", "three;rows", `"one:beach.jpg" "rows:1" "two:cat.jpg" "three:dog.jpg"`},
		{"one rows", "rows;rows", `"one:beach.jpg" "rows:1" "rows:3" "rows:5"`},
		{"empty -bits 64", "two;one", `"beach.jpg" "cat.jpg"`},
	} {
		lines := []string{"build -r 2 -o saved " + c.build}
		for files := range strings.SplitSeq(c.adds, ";") {
			lines = append(lines, "add saved "+files)
		}
		// An index that is built from it has the same ids.
		for _, line := range append(lines, "build -r 2 -o again saved") {
			if got := execute(t, "", line); got.code != 0 || got.stdout != "" {
				t.Fatalf("%s: %+v", line, got)
			}
		}
		for _, file := range []string{"saved", "again"} {
			var ids []string
			for row := range strings.Lines(execute(t, "", "search -json "+file+" query").stdout) {
				ids = append(ids, strings.TrimPrefix(strings.Split(row, ",")[1], `"match":`))
			}
			if got := strings.Join(ids, " "); got != c.want {
				t.Errorf("%q: %s has %s, want %s", lines, file, got, c.want)
			}
		}
	}
}

func TestAddKeepsTheKindOfIndex(t *testing.T) {
	inFolder(t, days)
	for flags, want := range map[string]string{
		"-r 1":           "0\tbeach.jpg\t0\n0\tcat.jpg\t1\n",
		"-k 1":           "0\tbeach.jpg\t0\n",
		"-tanimoto 0.95": "0\tbeach.jpg\t1\n0\tcat.jpg\t0.9696969696969697\n",
	} {
		expect(t, "build -o saved three "+flags, "")
		expect(t, "build -r 0 -o more one", "")
		expect(t, "add saved two more", "")
		expect(t, "search saved query", want)
	}
}

func TestAddToAProgramsIndex(t *testing.T) {
	inFolder(t, days)
	save := func(path string, id uint64, metadata string) {
		ix, err := index.Build(t.Context(), []uint64{0xff00ff00ff00ff00}, []uint64{id}, index.Options{Bits: 64, Radius: 2, Metadata: []byte(metadata)})
		if err != nil || errors.Join(ix.Save(path), ix.Close()) != nil {
			t.Fatal("cannot save", path, err)
		}
	}
	save("saved", 1<<63, "")
	expect(t, "add saved two query", "")
	expect(t, "search saved query", "0\t9223372036854775808\t0\n0\t9223372036854775809\t0\n0\tcat.jpg\t1\n")

	save("low", 100, "")
	save("high", 300, "")
	expect(t, "add low high", "")
	expect(t, "search low query", "0\t100\t0\n0\t300\t0\n")

	save("full", 1<<64-1, "")
	save("foreign", 7, "its own")
	for path, want := range map[string]string{"full": "no room", "foreign": "another program"} {
		before := readFile(t, path)
		if got := execute(t, "", "add "+path+" two"); got.code != 1 || !strings.Contains(got.stderr, want) || readFile(t, path) != before {
			t.Errorf("%s: got %+v", path, got)
		}
	}
}

func TestAddsTakeTurns(t *testing.T) {
	inFolder(t, days)
	expect(t, "build -r 0 -o saved one", "")
	const adds = 6
	var group sync.WaitGroup
	for i := range adds {
		group.Add(1)
		go func() {
			defer group.Done()
			if got := execute(t, fmt.Sprintf("name,hash\n%d.jpg,ff00ff00ff00ff00\n", i), "add saved -"); got.code != 0 {
				t.Errorf("got %+v", got)
			}
		}()
	}
	group.Wait()
	if got := execute(t, "", "search saved query"); strings.Count(got.stdout, ".jpg") != 1+adds {
		t.Errorf("got %+v", got)
	}
}

func TestAddToATanimotoIndex(t *testing.T) {
	inFolder(t, map[string]string{
		"old.fps":   "#FPS1\n#num_bits=10\nff03\tten\n",
		"new.fps":   "#FPS1\n#num_bits=10\n7f00\tseven\n0100\tone\n",
		"wide.fps":  "#FPS1\n#num_bits=24\n7f0000\twide\n",
		"query.fps": "#FPS1\n#num_bits=10\n7f00\tq\n",
	})
	expect(t, "build -tanimoto 0.7 -o saved old.fps", "")
	expect(t, "add saved new.fps", "")
	expect(t, "search saved query.fps", "q\tseven\t1\nq\tten\t0.7\n")

	ix, err := tanimoto.Open("saved")
	if err != nil {
		t.Fatal(err)
	}
	defer ix.Close() //nolint:errcheck // it is open
	if opts := ix.Options(); ix.Len() != 3 || opts.Threshold != 0.7 {
		t.Errorf("it has %d codes and a threshold of %v", ix.Len(), opts.Threshold)
	}

	before := readFile(t, "saved")
	if got := execute(t, "", "add saved wide.fps"); got.code != 1 || !strings.Contains(got.stderr, "24") || readFile(t, "saved") != before {
		t.Errorf("codes of another width gave %+v", got)
	}
}
