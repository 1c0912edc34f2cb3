package main

import (
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Each code is 3 bits from the last, so the first and the third do not match.
const chain = "ff00ff00ff00ff00\nff00ff00ff00ff07\nff00ff00ff00ff3f\n"

const cleanedChain = "ff00ff00ff00ff00\nff00ff00ff00ff3f\n"

// A trial is a command line, and how it must end. Of standard error it gives only a part.
type trial struct {
	line           string
	code           int
	stdout, stderr string
}

func (c trial) run(t *testing.T, stdin string) {
	t.Helper()
	if got := execute(t, stdin, c.line); got.code != c.code || got.stdout != c.stdout || !strings.Contains(got.stderr, c.stderr) {
		t.Errorf("got %+v, want %+v", got, c)
	}
}

func expectFile(t *testing.T, path, want string) {
	t.Helper()
	if got := readFile(t, path); got != want {
		t.Errorf("%s has %q, want %q", path, got, want)
	}
}

func expectOnlyFiles(t *testing.T, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(".")
	var got []string
	for _, entry := range entries {
		got = append(got, entry.Name())
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("the folder has %v, want %v: %v", got, want, err)
	}
}

func TestDedupeRows(t *testing.T) {
	inFolder(t, map[string]string{"chain": chain, "last": "ff00ff00ff00ff7f\n", "first": "ff00ff00ff00fe00\n", "empty": ""})
	for _, c := range []trial{
		{"dedupe -r 3 chain", 0, "1\t0\t3\n", "coverlsh: dropped 1 of 3 codes and kept 2\n"},
		{"dedupe -r 3 -csv chain", 0, "dropped,kept,distance\n1,0,3\n", ""},
		{"dedupe -tanimoto 0.9 -json chain", 0, `{"dropped":1,"kept":0,"similarity":0.9142857142857143}` + "\n", ""},
		{"dedupe -r 3 chain last", 0, "chain:1\tchain:0\t3\nlast:0\tchain:2\t1\n", "dropped 2 of 4"},
		{"dedupe -r 3 -csv empty", 0, "dropped,kept,distance\n", "dropped 0 of 0"},
		{"dedupe -r 3 chain -against last", 0, "1\t0\t3\n2\tlast:0\t1\n", "-against accounts for 1"},
		// Row 1 stays, as the row that it would be dropped for is gone.
		{"dedupe -r 3 chain -against first", 0, "0\tfirst:0\t1\n2\t1\t3\n", ""},
		{"dedupe -r 3 chain -against empty", 0, "1\t0\t3\n", "-against accounts for 0"},
		{"clusters -r 3 -duplicates chain", 0, "0\t1\n0\t2\n", "has 1 code with no match"},
	} {
		c.run(t, "")
	}
}

func TestDedupeRefusals(t *testing.T) {
	inFolder(t, map[string]string{"chain": chain, "other": chain, "shards/a": chain, "wide": strings.Repeat("ab", 16)})
	expect(t, "build -r 3 -o saved chain", "")
	for _, c := range []trial{
		{"dedupe chain", 2, "", "-r is missing"},
		{"dedupe -tanimoto 0 chain", 2, "", "above 0"},
		{"dedupe -cosine -0.5 chain", 2, "", "above 0"},
		{"dedupe -r 3 chain ./chain", 2, "", "is chain again"},
		{"dedupe -r 3 chain -against chain", 2, "", "is chain again"},
		{"dedupe -r 3 chain ch*n", 2, "", "is chain again"},
		{"dedupe -r 3 shards -against shards/a", 2, "", "lies in shards"},
		{"dedupe -r 3 - -against -", 2, "", "only once"},
		{"dedupe -r 3 chain -against wide", 1, "", "widths differ"},
		{"dedupe -r 3 chain -o -", 2, "", "-o must name"},
		{"dedupe -r 3 chain -o ./chain", 1, "", "input"},
		{"dedupe -r 3 chain -against other -o other", 1, "", "input"},
		{"dedupe -r 3 shards -o shards/clean", 1, "", "input"},
		{"dedupe -r 3 chain -o none/out", 1, "", "none"},
		{"dedupe -r 3 saved -o out", 1, "", "index"},
	} {
		c.run(t, "")
	}
	expectOnlyFiles(t, "chain", "other", "saved", "shards", "wide")
	expectFile(t, "chain", chain)
	expectFile(t, "other", chain)
}

func TestDedupeRefusesAFileUnderAnotherName(t *testing.T) {
	const rows = `{"hash":"ff00ff00ff00ff00","text":"one two"}` + "\n"
	inFolder(t, map[string]string{"a.jsonl": rows, "shards/b.jsonl": rows})
	if err := os.Link("a.jsonl", filepath.Join("shards", "link.jsonl")); err != nil {
		t.Skip(err)
	}
	for _, measure := range []string{"-r 3", "-jaccard 1"} {
		for _, files := range []string{"a.jsonl shards/link.jsonl", "shards -against a.jsonl", "a.jsonl -", "- -against a.jsonl"} {
			stdin, err := os.Open("a.jsonl")
			if err != nil {
				t.Fatal(err)
			}
			var stdout, stderr strings.Builder
			a := &app{stdin: stdin, stdout: &stdout, stderr: newConsole(&stderr, false)}
			code := a.run(t.Context(), strings.Fields("dedupe "+measure+" "+files))
			if err := stdin.Close(); err != nil || code != 2 || stdout.Len() > 0 || !strings.Contains(stderr.String(), " again, so") {
				t.Errorf("%s %s: exit %d, %q, %q, %v", measure, files, code, &stdout, &stderr, err)
			}
		}
	}
}

func TestDedupeDropsNothingByAGuess(t *testing.T) {
	inFolder(t, map[string]string{
		"ids":   "1180905109316167288\n1180905109316167289\n1180535661929853378\n1180535661029853378\n",
		"small": "1\n2\n3\n4\n5\n6\n7\n8\n9\n10\n",
		"chain": chain,
	})
	for _, c := range []trial{
		{"dedupe -r 3 ids -o out", 1, "", "ids: dedupe drops nothing by a guess"},
		{"dedupe -r 3 small", 1, "", "small: dedupe drops nothing by a guess"},
		{"dedupe -r 3 chain -against ids", 1, "", "ids: dedupe drops nothing by a guess"},
		{"dedupe -r 3 -column 1 ids", 0, "1\t0\t1\n", ""},
		{"dedupe -r 0 -bits 4 small", 0, "", "dropped 0 of 10"},
		{"pairs -r 3 ids", 0, "0\t1\t1\n", "-column confirms it"},
	} {
		c.run(t, "")
	}
	expectOnlyFiles(t, "chain", "ids", "small")
}

func TestChatsThatDifferInWhatWasSentAreKept(t *testing.T) {
	for _, message := range []string{
		`"content":"","tool_calls":[{"function":{"name":"add","arguments":"{\"n\":$}"}}]`,
		`"content":"look","images":["$.png"]`,
		`"content":"yes","reasoning_content":"it has $"`,
		`"content":"","text":"say $"`,
		`"content":[{"type":"tool_use","input":{"text":"hi","n":$}}]`,
		`"content":[{"type":"image_url","image_url":{"url":"$.png"}}]`,
	} {
		chat := func(number, notes string) string {
			return `{"messages":[{"role":"user","content":"go"},{` + notes + strings.Replace(message, "$", number, 1) + "}]}\n"
		}
		inFolder(t, map[string]string{"in": chat("1", "") + chat("2", "") + chat("1", `"time":5,"tool_call_id":"x",`)})
		trial{"dedupe -jaccard 1 -column messages in", 0, "2\t0\t1\n", ""}.run(t, "")
	}
}

func TestSeveralFilesOfLinesGetAWarning(t *testing.T) {
	inFolder(t, map[string]string{"a.txt": "Dear Ann\nBest wishes\n", "b.txt": "Dear Bob\nBest wishes\n"})
	const dropped, count = "b.txt:1\ta.txt:1\t1\n", "coverlsh: dropped 1 of 4 texts and kept 3\n"
	trial{"dedupe -jaccard 1 a.txt b.txt", 0, dropped, "to compare whole files"}.run(t, "")
	trial{"dedupe -jaccard 1 *.txt", 0, "", "dropped 0 of 2"}.run(t, "")
	if got := execute(t, "", "dedupe -jaccard 1 -lines a.txt b.txt"); got.stdout != dropped || got.stderr != count {
		t.Errorf("with -lines: %+v", got)
	}
}

func TestAListBesideTheRecordsMustNotSlip(t *testing.T) {
	const record = `{"text":"a","hash":"ff00ff00ff00ff00","embedding":[0.5,1.5]}`
	for _, measure := range []string{"-r 0", "-cosine 1", "-jaccard 1"} {
		inFolder(t, map[string]string{
			"labelled": `{"docs":[` + record + "," + record + `],"classes":[1,2]}`,
			"tagged":   `{"docs":[` + record + "," + record + `],"classes":[1,2,3]}`,
		})
		trial{"dedupe labelled -o out " + measure, 1, "", `"classes" has a value for each record`}.run(t, "")
		execute(t, "", "dedupe tagged -o out "+measure)
		expectFile(t, "out", `{"docs":[`+record+`],"classes":[1,2,3]}`)
	}
}

// A path for -id adds a column, and so moves those that follow.
func TestTheSecondPassReadsTheSameColumn(t *testing.T) {
	inFolder(t, map[string]string{"in": `{"meta":{"m":0,"n":1},"a":"a b c d e f","b":"same"}` + "\n" + `{"meta":{"m":0,"n":2},"a":"a b c d e f g","b":"same"}`})
	trial{"dedupe -jaccard 0.7 -id meta.n -column 3 in", 0, "2\t1\t0.8\n", ""}.run(t, "")
}

func TestWhatIsNoCopyIsKept(t *testing.T) {
	for _, c := range []struct{ flags, kept, copied, dropped, stderr string }{
		{"-jaccard 0.8", `{"text":""}` + "\n" + `{"text":"?"}` + "\n" + `{"text":""}` + "\n" + `{"text":"a b"}` + "\n", `{"text":"A, b"}`, "4\t3\t1\n", "2 texts "},
		{"-jaccard 0.8 -signs", "text\na < b\na > b\n", "a<b\n", "2\t0\t1\n", ""},
		{"-jaccard 1", `{"text":"a"}` + "\r", `{"text":"a"}` + "\r", "1\t0\t1\n", ""},
		{"-tanimoto 0.5", "0000\n0000\n00ff\n", "00ff\n", "3\t2\t1\n", ""},
		{"-cosine 0.9", "[0.0,0.0]\n[0.0,0.0]\n[0.5,1.5]\n", "[1.0,3.0]\n", "3\t2\t1\n", "zero"},
		{"-r 0 -skip-bad", "ff00ff00\noops\noops\n\n", "ff00ff00\n", "3\t0\t0\n", "skipped 2 bad rows"},
		{"-r 0", "id,hash\na,ff00ff00\nb,0123abcd\n", "b,ff00ff00\n", "b\ta\t0\n", `both have the id "b"`},
		{"-r 0", "id,hash\na,00000000\nb,0123abcd\n", "c,00000000\n", "c\ta\t0\n", "no bit is set in 1 dropped code"},
	} {
		inFolder(t, map[string]string{"in": c.kept + c.copied})
		trial{"dedupe in -o out " + c.flags, 0, c.dropped, c.stderr}.run(t, "")
		expectFile(t, "out", c.kept)
	}
}

func TestCleanedStandardInputIsCompressed(t *testing.T) {
	inFolder(t, nil)
	trial{"dedupe -r 3 -o out.gz -", 0, "1\t0\t3\n", ""}.run(t, chain)
	z, err := gzip.NewReader(strings.NewReader(readFile(t, "out.gz")))
	if err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(z); err != nil || string(got) != cleanedChain {
		t.Errorf("got %q, %v", got, err)
	}
	trial{"dedupe -jaccard 1 -o out -", 0, "1\t0\t1\n", ""}.run(t, "text\none two\nOne two!\n")
	expectFile(t, "out", "text\none two\n")
	expectOnlyFiles(t, "out", "out.gz")
}

func TestCleanedShards(t *testing.T) {
	const a, b, c = `{"id":"a","text":"one two"}` + "\n", `{"id":"b","text":"One two"}` + "\n", `{"id":"c","text":"three"}` + "\n"
	inFolder(t, map[string]string{"shards/1.jsonl": a, "shards/2.jsonl": b + c, "1.txt": chain, "2.txt": "0123456789abcdef\n" + chain})
	trial{"dedupe -jaccard 1 -o clean shards", 0, "b\ta\t1\n", ""}.run(t, "")
	expectFile(t, filepath.Join("clean", "1.jsonl"), a)
	expectFile(t, filepath.Join("clean", "2.jsonl"), c)

	trial{"dedupe -r 0 -o codes 1.txt 2.txt", 0, "2.txt:1\t1.txt:0\t0\n2.txt:2\t1.txt:1\t0\n2.txt:3\t1.txt:2\t0\n", ""}.run(t, "")
	expectFile(t, filepath.Join("codes", "1.txt"), chain)
	expectFile(t, filepath.Join("codes", "2.txt"), "0123456789abcdef\n")
}

// A meddler is an empty standard input that does something when it is read.
type meddler func()

func (m meddler) Read([]byte) (int, error) {
	m()
	return 0, io.EOF
}

// The file of -against is read between the two passes over the input.
func TestAnInputThatChangesIsAnError(t *testing.T) {
	inFolder(t, map[string]string{"chain": chain, "out": "as it was"})
	var stdout, stderr strings.Builder
	change := meddler(func() { writeFile(t, "chain", "0123456789abcdef\n"+chain) })
	a := &app{stdin: change, stdout: &stdout, stderr: newConsole(&stderr, false)}
	code := a.run(t.Context(), strings.Fields("dedupe -r 3 -against - -o out chain"))
	if code != 1 || stdout.Len() > 0 || !strings.Contains(stderr.String(), "changed") {
		t.Errorf("exit %d, %q, %q", code, &stdout, &stderr)
	}
	expectFile(t, "out", "as it was")
	expectOnlyFiles(t, "chain", "out")
}
