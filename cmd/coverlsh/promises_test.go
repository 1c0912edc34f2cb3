package main

// These tests pin what docs/command.md promises to scripts, beside TestResults
// and TestFailures. Add to their tables, but change nothing in them.

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/kernels"
)

func TestFlagsAreKept(t *testing.T) {
	const reading = " -column hash -id name -notation hex -bits 64 -skip-bad -max-memory 1G -workers 1"
	const queries = " -query-column 2 -query-id 0 -query-notation hex"
	inFolder(t, samples)
	for _, line := range []string{
		"pairs named -r 1 -json" + reading,
		"clusters named -r 1 -json" + reading,
		"search named named -r 1 -k 1 -json" + reading + queries,
		"build named -r 1 -o saved" + reading,
		"info named -r 1 -json" + reading,
	} {
		if got := execute(t, "", line); got.code != 0 || got.stderr != "" {
			t.Errorf("%s: %+v", line, got)
		}
	}
}

func TestSizesAreKept(t *testing.T) {
	for text, want := range map[string]int64{"4096": 4096, "2k": 2 << 10, "500M": 500 << 20, "500MB": 500 << 20, "1.5GiB": 3 << 29, "1T": 1 << 40} {
		var got int64
		if err := setSize(&got)(text); err != nil || got != want {
			t.Errorf("%s: got %d, %v", text, got, err)
		}
	}
}

func TestInfoKeysAreKept(t *testing.T) {
	inFolder(t, samples)
	expect(t, "build -r 2 -o saved named", "")
	for line, objects := range map[string][]string{
		"info -json": {`{"backend":"` + kernels.Backend() + `"}`},
		"info -json -skip-bad dirty -": {
			`{"file":"dirty","codes":2,"skipped":1,"bits":64}`,
			`{"file":"-","codes":4,"skipped":0,"bits":64}`,
			`{"radius":3}`,
		},
		"info -json saved": {`{"file":"saved","codes":2,"skipped":0,"bits":64}`, `{"radius":2}`},
		"info -json empty": {`{"file":"empty","codes":0,"skipped":0,"bits":0}`},
	} {
		rows := strings.Split(strings.TrimSuffix(execute(t, samples["plain"], line).stdout, "\n"), "\n")
		if len(rows) != len(objects) {
			t.Fatalf("%s: got %q, want %d objects", line, rows, len(objects))
		}
		for i, object := range objects {
			var got, want map[string]any
			if err := errors.Join(json.Unmarshal([]byte(rows[i]), &got), json.Unmarshal([]byte(object), &want)); err != nil {
				t.Fatal(err)
			}
			for key, value := range want {
				if got[key] != value {
					t.Errorf("%s: %s lacks %s = %v", line, rows[i], key, value)
				}
			}
		}
	}
}
