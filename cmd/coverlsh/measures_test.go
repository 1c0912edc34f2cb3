package main

import (
	"path/filepath"
	"strings"
	"testing"
)

var fingerprints = map[string]string{
	"base":  "name,code\nten,03ff\nseven,007f\nthree,0380\nnone,0000\nnought,0000\none,0080\n",
	"query": "007f\n",
}

func TestTanimoto(t *testing.T) {
	inFolder(t, fingerprints)
	const within = "0\tseven\t1\n0\tten\t0.7\n"
	for _, c := range [][2]string{
		{"pairs -tanimoto 0.3 base", "ten\tseven\t0.7\nten\tthree\t0.3\nthree\tone\t0.3333333333333333\n"},
		{"pairs -tanimoto 0.7 -json base", `{"a":"ten","b":"seven","similarity":0.7}` + "\n"},
		{"pairs -tanimoto 1 base", ""},
		{"clusters -tanimoto 0.31 base", "0\tten\n0\tseven\n1\tthree\n1\tone\n"},
		{"search -tanimoto 0.7 base query", within},
		{"search -tanimoto 0.7 -k 5 base query", within},
		{"search -tanimoto 0 -k 3 base query", within + "0\tthree\t0\n"},
		{"search -tanimoto 0.1 -k 1 -json base query", `{"query":0,"match":"seven","similarity":1}` + "\n"},

		{"build -tanimoto 0.7 -o saved base", ""},
		{"search saved query", within},
		{"search -tanimoto 0.8 saved query", "0\tseven\t1\n"},
		{"search -k 3 saved query", within + "0\tthree\t0\n"},
		{"pairs -r 0 saved", "none\tnought\t0\n"},
		{"build -r 3 -o hamming saved", ""},
	} {
		expect(t, c[0], c[1])
	}
	for _, c := range []struct {
		stdin, line string
		want        result
	}{
		{readFile(t, "saved"), "search - query", result{0, within, ""}},
		{"", "search -r 3 saved query", result{0, "0\tseven\t0\n0\tten\t3\n", "built with -tanimoto"}},
		{"", "search -tanimoto 0.7 hamming query", result{0, within, "built with -r"}},
		{"", "pairs -tanimoto 70 base", result{2, "", "from 0 to 1"}},
		{"", "pairs -tanimoto NaN base", result{2, "", "from 0 to 1"}},
		{"", "pairs -tanimoto 0.5 -r 3 base", result{2, "", "give one of them"}},
	} {
		if got := execute(t, c.stdin, c.line); got.code != c.want.code || got.stdout != c.want.stdout || !strings.Contains(got.stderr, c.want.stderr) {
			t.Errorf("%s: got %+v, want %+v", c.line, got, c.want)
		}
	}
	if got := execute(t, "", "info -json saved"); !strings.Contains(got.stdout, `{"tanimoto":0.7,`) {
		t.Errorf("info gave %+v", got)
	}
}

func TestBuildForNearest(t *testing.T) {
	inFolder(t, fingerprints)
	expect(t, "build -k 2 -o saved base", "")
	expect(t, "search saved query", "0\tseven\t0\n0\tten\t3\n")
	expect(t, "search -r 0 saved query", "0\tseven\t0\n")
	expect(t, "build -k 2 -r 1 -o both base", "")
	expect(t, "search both query", "0\tseven\t0\n")
	if got := execute(t, "", "info -json saved"); !strings.Contains(got.stdout, `{"radius":0,"k":2,`) {
		t.Errorf("info gave %+v", got)
	}
}

func TestAnOlderIndexWarnsUntilItIsUpgraded(t *testing.T) {
	inFolder(t, map[string]string{"old": readFile(t, filepath.Join("..", "..", "index", "testdata", "version1.coverlsh"))})
	before := execute(t, "", "pairs -r 3 old")
	_, advice, _ := strings.Cut(before.stderr, "run: coverlsh ")
	if upgrade := execute(t, "", advice); before.code != 0 || before.stdout == "" || upgrade.code != 0 {
		t.Fatalf("the old index gave %+v, and its advice %+v", before, upgrade)
	}
	expect(t, "pairs -r 3 NEW", before.stdout)
}
