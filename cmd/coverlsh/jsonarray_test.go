package main

import (
	"strings"
	"testing"
)

func TestSkipBadPassesABrokenTextInAnArray(t *testing.T) {
	const good = `{"text":"a b c d"}`
	broken := `{"text":"a ] \" }" oops,` + "\n" + `"more":[{}]}`
	many := strings.Repeat(`{"text":"x", "n":0},`, 20_000) // so that the second one is read in another window
	inFolder(t, map[string]string{
		"short.json": "[" + good + "," + broken + "," + good + "]",
		"long.json":  "[" + good + "," + many + broken + "," + good + "]",
	})
	got := execute(t, "", "dedupe -jaccard 0.8 -skip-bad -o clean.json short.json")
	if got.code != 0 || got.stdout != "2\t0\t1\n" || !strings.Contains(got.stderr, "skipped 1 bad row") {
		t.Errorf("got %+v", got)
	}
	if got, want := readFile(t, "clean.json"), "["+good+","+broken+"]"; got != want {
		t.Errorf("the cleaned file is %q, want %q", got, want)
	}
	got = execute(t, "", "dedupe -jaccard 0.8 -skip-bad long.json")
	if got.code != 0 || !strings.HasSuffix(got.stdout, "\n20002\t0\t1\n") {
		t.Errorf("a long array gave exit code %d and %q", got.code, got.stderr)
	}
	got = execute(t, "", "pairs -jaccard 0.8 short.json")
	if got.code != 1 || !strings.Contains(got.stderr, "short.json:1: invalid JSON") {
		t.Errorf("without -skip-bad: %+v", got)
	}
}

func TestATrailingCommaGoesWithItsRecord(t *testing.T) {
	const first, second = `{"text":"a b c d"}`, `{"text":"e f g h"}`
	for _, c := range []struct{ against, want string }{
		{first, "[" + second + ", ]"},
		{second, "[" + first + " ]"},
		{first + "\n" + second, "[ ]"},
	} {
		inFolder(t, map[string]string{"texts.json": "[" + first + "," + second + ", ]", "against.jsonl": c.against + "\n"})
		if got := execute(t, "", "dedupe -jaccard 0.8 -against against.jsonl -o clean.json texts.json"); got.code != 0 {
			t.Fatalf("got %+v", got)
		}
		if got := readFile(t, "clean.json"); got != c.want {
			t.Errorf("the cleaned file is %q, want %q", got, c.want)
		}
	}
}
