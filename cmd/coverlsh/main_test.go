package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/backend"
)

type result struct {
	code           int
	stdout, stderr string
}

// execute runs a command line, whose arguments have no spaces, in this process.
func execute(t *testing.T, stdin, line string) result {
	var stdout, stderr strings.Builder
	a := &app{stdin: strings.NewReader(stdin), stdout: &stdout, stderr: newConsole(&stderr, false)}
	code := a.run(t.Context(), strings.Fields(line))
	return result{code, stdout.String(), stderr.String()}
}

func expect(t *testing.T, line, want string) {
	t.Helper()
	got := execute(t, "", line)
	var warning string
	if slices.Contains(strings.Fields(line), "empty") {
		warning = "coverlsh: empty: warning: there are no codes in it\n"
	}
	if got != (result{0, want, warning}) {
		t.Errorf("%s: exit %d, stderr %q\ngot  %.400q\nwant %.400q", line, got.code, got.stderr, got.stdout, want)
	}
}

// inFolder moves to a new folder that holds the given files.
func inFolder(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, text := range files {
		writeFile(t, name, text)
	}
}

// writeFile also makes the file's folder.
func writeFile(t *testing.T, path, text string) {
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(text), 0o666)); err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

var samples = map[string]string{
	"plain":  "ff00ff00ff00ff00\n0123456789abcdef\nff00ff00ff00ff01\nff00ff00ff00ff07\n",
	"named":  "name,hash\nx.jpg,0123456789abcdef\ny.jpg,0123456789abcdee\n",
	"two":    "phash,dhash\nff00ff00ff00ff00,0123456789abcdef\n",
	"wide":   "ff00ff00ff00ff00ff00ff00ff00ff00\n",
	"digits": "1234567890123456\n",
	"dirty":  "ff00ff00ff00ff00\nnull\nff00ff00ff00ff01\n",
	"typo":   "ff00ff00ff00ff00\noops\nff00ff00ff00ff01\n",
	"empty":  "",
	"texts":  "id,text\n1,some words\n",
	"-odd":   "ab\nab\n",
}

func TestResults(t *testing.T) {
	inFolder(t, samples)
	for _, c := range [][2]string{
		{"pairs -r 2 plain", "0\t2\t1\n2\t3\t2\n"},
		{"pairs plain --r=1 -json", `{"a":0,"b":2,"distance":1}` + "\n"},
		{"pairs plain -r 0 named", "plain:1\tnamed:x.jpg\t0\n"},
		{"pairs -r 1000 named -id 0 -workers 1 -max-memory 1.5GiB", "0\t1\t1\n"},
		{"pairs -r 0 -- -odd", "0\t1\t0\n"},
		{"pairs -r 3 empty", ""},
		{"pairs -r 1 empty named", "named:x.jpg\tnamed:y.jpg\t1\n"},
		{"clusters -r 2 plain", "0\t0\n0\t2\n0\t3\n"},
		{"clusters -r 1 -json named", `{"cluster":0,"id":"x.jpg"}` + "\n" + `{"cluster":0,"id":"y.jpg"}` + "\n"},
		{"clusters -r 3 -duplicates plain", "0\t2\n0\t3\n"},
		{"clusters -r 1 -duplicates -csv named", "cluster,id\n0,y.jpg\n"},
		{"pairs -r 2 -csv plain", "a,b,distance\n0,2,1\n2,3,2\n"},
		{"pairs -r 2 -csv empty", "a,b,distance\n"},
		{"search -r 0 -csv plain named", "query,match,distance\nx.jpg,1,0\n"},
		{"search -r 1 plain named", "x.jpg\t1\t0\ny.jpg\t1\t1\n"},
		{"search -k 2 plain two -query-column phash", "0\t0\t0\n0\t2\t1\n"},
		{"search -k 9 -r 1 plain two -column phash", "0\t0\t0\n0\t2\t1\n"},
		{"search -k 1 -r 9 -json named two -query-column 2", `{"query":0,"match":"x.jpg","distance":0}` + "\n"},
		{"search -r 0 plain named -query-id 0", "0\t1\t0\n"},
		{"search -k 1 named digits -query-notation hex", "0\ty.jpg\t33\n"},
		{"search -r 3 empty plain", ""},
		{"search -r 3 plain empty", ""},

		{"build -r 1 -o one.index named", ""},
		{"search one.index plain", "1\tx.jpg\t0\n1\ty.jpg\t1\n"},
		{"search -r 0 plain one.index", "x.jpg\t1\t0\n"},
		{"pairs -r 0 one.index plain", "one.index:x.jpg\tplain:1\t0\n"},
		{"build -r 0 -o both.index plain named", ""},
		{"search -r 1 both.index two -column dhash", "0\tplain:1\t0\n0\tnamed:x.jpg\t0\n0\tnamed:y.jpg\t1\n"},
		{"pairs -r 0 both.index", "plain:1\tnamed:x.jpg\t0\n"},
		{"build -r 3 -bits 64 -o empty.index empty", ""},
		{"search empty.index plain", ""},
	} {
		expect(t, c[0], c[1])
	}
}

func TestAgainstAScan(t *testing.T) {
	const radius = 4
	for _, width := range []int{64, 136} {
		rng := rand.New(rand.NewPCG(1, 2))
		var codes [][]byte
		for len(codes) < 300 {
			fresh := make([]byte, width/8)
			for i := range fresh {
				fresh[i] = byte(rng.Uint32())
			}
			codes = append(codes, fresh)
			near := slices.Clone(codes[rng.IntN(len(codes))])
			for range 2 {
				near[rng.IntN(len(near))] ^= 1 << rng.IntN(8)
			}
			codes = append(codes, near)
		}
		var text, pairs, matches, clusters strings.Builder
		first := make([]int, len(codes)) // of each code's cluster
		for i := range first {
			first[i] = i
		}
		for i, a := range codes {
			fmt.Fprintf(&text, "%x\n", a)
			var byDistance [radius + 1]string
			for j, b := range codes {
				d := 0
				for k := 0; k < len(a) && d <= radius; k++ {
					d += bits.OnesCount8(a[k] ^ b[k])
				}
				if d > radius {
					continue
				}
				row := fmt.Sprintf("%d\t%d\t%d\n", i, j, d)
				if byDistance[d] += row; i < j {
					pairs.WriteString(row)
				}
				kept, merged := min(first[i], first[j]), max(first[i], first[j])
				for k := range first {
					if first[k] == merged {
						first[k] = kept
					}
				}
			}
			matches.WriteString(strings.Join(byDistance[:], ""))
		}
		members, cluster := make([][]int, len(codes)), 0
		for i, f := range first {
			members[f] = append(members[f], i)
		}
		for _, group := range slices.DeleteFunc(members, func(m []int) bool { return len(m) < 2 }) {
			for _, i := range group {
				fmt.Fprintf(&clusters, "%d\t%d\n", cluster, i)
			}
			cluster++
		}
		inFolder(t, map[string]string{"codes": text.String()})
		expect(t, "build -r 2 -o saved codes", "")
		for _, file := range []string{"codes", "saved"} {
			expect(t, "pairs -r 4 "+file, pairs.String())
			expect(t, "clusters -r 4 "+file, clusters.String())
			expect(t, "search -r 4 "+file+" codes", matches.String())
		}
	}
}

// Batches of queries grow to their limit, and the output fills its buffer.
func TestManyQueries(t *testing.T) {
	const n = 2*maxBatch + 100
	var want strings.Builder
	for i := range n {
		fmt.Fprintf(&want, "%d\t0\t%d\n", i, 4*(i%2))
	}
	inFolder(t, map[string]string{"base": "ff00ff00\n", "queries": strings.Repeat("ff00ff00\nff00ff0f\n", n/2)})
	expect(t, "search -r 4 base queries", want.String())
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestFailedOutput(t *testing.T) {
	inFolder(t, samples)
	for _, line := range []string{"pairs -r 1 plain", "clusters -r 1 plain", "search -r 1 plain plain", "info plain"} {
		var stderr strings.Builder
		a := &app{stdout: fullDisk{}, stderr: newConsole(&stderr, false)}
		if code := a.run(t.Context(), strings.Fields(line)); code != 1 || !strings.Contains(stderr.String(), "no space left") {
			t.Errorf("%s: exit %d, %q", line, code, stderr.String())
		}
	}
}

func TestWarningsAreShown(t *testing.T) {
	if got := execute(t, "oops\n"+samples["plain"], "pairs -r 1 -"); got.code != 0 || !strings.Contains(got.stderr, `standard input: warning: line 1, "oops"`) {
		t.Errorf("got %+v", got)
	}
}

func TestFailures(t *testing.T) {
	inFolder(t, samples)
	expect(t, "build -r 1 -o good.index plain", "")
	if err := os.WriteFile("cut.index", []byte(readFile(t, "good.index")[:40]), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		line string
		code int
		want string
	}{
		{"", 2, "Usage:"},
		{"pears", 2, "not a command"},
		{"help pears", 2, "not a command"},
		{"pairs plain", 2, "-r is missing"},
		{"pairs -r 3", 2, "coverlsh help pairs"},
		{"pairs -r -1 plain", 2, "0 or more"},
		{"pairs -r 3 -k 2 plain", 2, "-k"},
		{"pairs -r 3 -max-memory lots plain", 2, "a size such as"},
		{"pairs -r 3 -notation octal plain", 2, "hex, decimal or bits"},
		{"search -r 3 - -", 2, "only once"},
		{"search plain plain", 2, "-r"},
		{"search -r 3 plain", 2, "but got 1 file"},
		{"build -r 3 plain", 2, "-o"},
		{"build -r 3 -o ./plain plain", 2, "would replace"},
		{"build -r 3 -o plain .", 2, "would replace"},
		{"build -r 3 -o plain pl*", 2, "would replace"},
		{"pairs -r 3 -json -csv plain", 2, "give one of them"},
		{"pairs -r 3 -jaccard 0.8 plain", 2, "for codes"},
		{"pairs -jaccard 0.8 -notation hex plain", 2, "for codes"},
		{"pairs -jaccard 0 plain", 2, "above 0"},
		{"pairs -r 3 -shingle 2 plain", 2, "need -jaccard"},
		{"add good.index", 2, "but got 1 file"},
		{"add - plain", 2, "must be a file"},
		{"add good.index good.index", 2, "would replace"},
		{"add plain good.index", 1, "the index comes first"},
		{"add missing plain", 1, "missing"},
		{"add cut.index plain", 1, "cut.index"},
		{"add good.index named wide", 1, "widths differ"},
		{"add good.index named typo", 1, "typo:2"},
		{"add good.index named -max-memory 8", 1, "-max-memory"},
		{"pairs -r 3 missing", 1, "missing"},
		{"pairs -r 3 .", 1, "cut.index"},
		{"pairs -r 3 texts", 1, "use -jaccard"},
		{"pairs -r 3 two", 1, "-column"},
		{"pairs -r 3 digits", 1, "-notation hex"},
		{"pairs -r 3 typo", 1, "typo:2: \"oops\" is not a hex code: it has 'o' (-skip-bad"},
		{"search -r 3 plain wide", 1, "plain has codes of 64 bits (hex), but wide has codes of 128 bits"},
		{"search good.index wide", 1, "widths differ"},
		{"search cut.index plain", 1, "cut.index"},
		{"build -r 3 -o none/x plain", 1, "cannot save"},
		{"build -r 3 -o . missing", 1, "not a regular file"},
		{"build -r 3 -o x -max-memory 8 plain", 1, "-max-memory"},
		{"pairs -r 3 -bits 32 good.index", 1, "-bits is 32"},
		{"build -r 3 -o x empty", 1, "-bits"},
		{"build -r 3 -o good.index typo", 1, "typo:2"},
		{"demo missing", 1, "missing"},
		{"demo .", 1, "no text with a paragraph"},
	} {
		if got := execute(t, "", c.line); got.code != c.code || got.stdout != "" || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%s: got %+v; want exit %d and %q", c.line, got, c.code, c.want)
		}
	}
	expect(t, "pairs -r 1 good.index", "0\t2\t1\n")
	if readFile(t, "plain") != samples["plain"] {
		t.Error("an input was changed")
	}
}

func TestSkipBadKeepsRowNumbers(t *testing.T) {
	inFolder(t, samples)
	const want = "0\t2\t1\n"
	if got := execute(t, "", "pairs -r 1 -skip-bad dirty"); got.code != 0 || got.stdout != want || !strings.Contains(got.stderr, "dirty:2: ") || !strings.Contains(got.stderr, "dirty: skipped 1 bad row\n") {
		t.Errorf("got %+v", got)
	}
	execute(t, "", "build -r 1 -skip-bad -o saved dirty")
	expect(t, "pairs -r 1 saved", want)
	expect(t, "search -r 0 saved plain", "0\t0\t0\n2\t2\t0\n")
}

func TestStandardInput(t *testing.T) {
	inFolder(t, samples)
	expect(t, "build -r 1 -o saved named", "")
	var zipped bytes.Buffer
	z := gzip.NewWriter(&zipped)
	if _, err := z.Write([]byte(readFile(t, "saved"))); err != nil || z.Close() != nil {
		t.Fatal("cannot zip")
	}
	for _, stdin := range []string{samples["named"], readFile(t, "saved"), zipped.String()} {
		if got := execute(t, stdin, "search - plain -r 0"); got != (result{stdout: "1\tx.jpg\t0\n"}) {
			t.Errorf("%.10q: got %+v", stdin, got)
		}
	}
}

func TestLabelsStayText(t *testing.T) {
	const label = "a\tb\nc\x1b[2J\\\"é\u009b\u202e"
	input, err := json.Marshal(map[string]string{label: "ab", "z": "ab"})
	if err != nil {
		t.Fatal(err)
	}
	inFolder(t, map[string]string{"in": string(input)})
	expect(t, "build -r 0 -o saved in", "")
	for _, file := range []string{"in", "saved"} {
		expect(t, "pairs -r 0 "+file, `a\tb\nc\x1b[2J\\"é\u009b\u202e`+"\tz\t0\n")
		var pair struct{ A string }
		out := execute(t, "", "pairs -r 0 -json "+file).stdout
		if err := json.Unmarshal([]byte(out), &pair); err != nil || pair.A != label || strings.ContainsAny(out, "\x1b\u009b") {
			t.Errorf("%s: %q: %v", file, out, err)
		}
	}
	for _, line := range []string{"info in", "info \x1b[2J"} {
		if got := execute(t, "", line); strings.Contains(got.stdout+got.stderr, "\x1b") {
			t.Errorf("%q prints an escape: %+v", line, got)
		}
	}
}

func TestIndexSavedByAProgram(t *testing.T) {
	inFolder(t, samples)
	ix, err := index.Build(t.Context(), []uint64{0x0123456789abcdef, 0x0123456789abcdee}, []uint64{1 << 63, 7},
		index.Options{Bits: 64, Radius: 1, Metadata: []byte("its own")})
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(ix.Save("saved"), ix.Close()); err != nil {
		t.Fatal(err)
	}
	expect(t, "search saved plain", "1\t9223372036854775808\t0\n1\t7\t1\n")
	expect(t, "pairs -r 1 saved", "7\t9223372036854775808\t1\n")
}

func TestIndexChangedByAProgram(t *testing.T) {
	inFolder(t, samples)
	expect(t, "build -r 1 -o saved named", "")
	ix, err := index.Open("saved")
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(ix.Add(9, []uint64{0x0123456789abcdee}), ix.Put(0, []uint64{0x0123456789abcdec}), ix.Save("changed"), ix.Close()); err != nil {
		t.Fatal(err)
	}
	expect(t, "pairs -r 1 changed", "x.jpg\ty.jpg\t1\nx.jpg\t9\t1\ny.jpg\t9\t0\n")
}

func TestInfo(t *testing.T) {
	inFolder(t, map[string]string{"in.fps": "#FPS1\n#num_bits=12\nff0f\tethanol\n"})
	expect(t, "build -r 2 -o saved in.fps", "")
	for line, wants := range map[string][]string{
		"info":             {"backend:   " + backend.Current().String() + "\n"},
		"info -r 5 in.fps": {"FPS", "codes:     1\n", "bits:      12\n", "ff0f, with id ethanol", "radius:    5\n", "plan: "},
		"info saved":       {"coverlsh index", "codes:     1\n", "bits:      12\n", "radius:    2\n", "plan: "},
	} {
		got := execute(t, "", line)
		for _, want := range wants {
			if got.code != 0 || !strings.Contains(got.stdout, want) {
				t.Errorf("%s: got %+v, want %q", line, got, want)
			}
		}
		for row := range strings.Lines(execute(t, "", line+" -json").stdout) {
			if !json.Valid([]byte(row)) {
				t.Errorf("%s -json: %q", line, row)
			}
		}
	}
}

func TestHelp(t *testing.T) {
	manual := readFile(t, filepath.Join("..", "..", "docs", "command.md"))
	for _, c := range commands {
		help := execute(t, "", "help "+c.name)
		if help.code != 0 || help != execute(t, "", c.name+" x -h") {
			t.Errorf("help %s: %+v", c.name, help)
		}
		for _, name := range c.flags {
			if !strings.Contains(help.stdout, "\n  -"+name+" ") || !strings.Contains(manual, "| `-"+name) {
				t.Errorf("-%s of %s is not in both the help and the manual", name, c.name)
			}
		}
		for example := range strings.Lines(c.examples) {
			args := strings.Fields(example)
			args = args[slices.Index(args, "coverlsh")+1:]
			shown, err := findCommand(args[0])
			if err == nil {
				_, err = new(settings).parse(shown, args[1:])
			}
			if err != nil {
				t.Errorf("%q: %v", example, err)
			}
		}
	}
}

func TestDemo(t *testing.T) {
	const paragraph = "It was the best of times, it was the worst of times, it was the age of wisdom.\n"
	inFolder(t, map[string]string{"a.txt": "Title\n\n" + paragraph, "b.txt": "Too\n" + paragraph + "\n" + paragraph})
	got := execute(t, "", "demo -r 20 .")
	for _, want := range []string{"3 paragraphs of 2 files", "2 different", "a.txt:3  It was", "b.txt:2  It was", "Back end: ", "Plan: ", "matches are the same", "speed-up"} {
		if got.code != 0 || !strings.Contains(got.stdout, want) {
			t.Errorf("got %+v, want %q", got, want)
		}
	}
}

func TestVersion(t *testing.T) {
	for _, line := range []string{"--version", "-version", "version"} {
		expect(t, line, "coverlsh "+version()+"\n")
	}
}
