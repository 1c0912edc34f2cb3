package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/beam/internal/hexfile"
	"github.com/coverlsh/coverlsh/beam/internal/naive"
	"github.com/coverlsh/coverlsh/beam/internal/plan"
	"github.com/coverlsh/coverlsh/beam/internal/prismtest"
	"github.com/coverlsh/coverlsh/beam/internal/stages"
)

func TestMain(m *testing.M) { prismtest.Main(m, main) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func zip(content []byte) []byte {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	must(must(w.Write(content)), w.Close())
	return zipped.Bytes()
}

func writeFile(t testing.TB, folder, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(folder, name)
	if strings.HasSuffix(name, ".gz") {
		content = zip(content)
	}
	if err := os.WriteFile(path, content, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// rowsIn returns the lines of all the files in a folder, hidden ones too.
func rowsIn(folder string) (rows []string) {
	for _, name := range must(filepath.Glob(filepath.Join(folder, "*"))) {
		rows = slices.AppendSeq(rows, strings.Lines(string(must(os.ReadFile(name)))))
	}
	return rows
}

// command runs the program in a folder, and returns its exit code and all that it printed.
// The words of args are split at spaces, and those of more are not.
func command(t *testing.T, folder, args string, more ...string) (code int, printed string) {
	t.Helper()
	cmd := prismtest.Command(t, append(strings.Fields(args), more...)...)
	cmd.Dir = folder
	out, _ := cmd.CombinedOutput()
	return cmd.ProcessState.ExitCode(), string(out)
}

// expect fails a test unless the command ends with that code and prints that text.
func expect(t *testing.T, wantCode int, wantText, folder, args string, more ...string) (printed string) {
	t.Helper()
	code, printed := command(t, folder, args, more...)
	if code != wantCode || !strings.Contains(printed, wantText) {
		t.Fatalf("exit code %d, want %d and %q in:\n%s", code, wantCode, wantText, printed)
	}
	return printed
}

// manyCodes returns rows of id,hex with 64 bits, and the rows of their pairs at radius 3.
func manyCodes() (text []byte, pairs []string) {
	const radius = 3
	codes := naive.Codes(2, 2000, 64, radius)
	for i, code := range codes {
		text = fmt.Appendf(text, "%04d,%x\n", i, code)
	}
	for _, p := range naive.Pairs(codes, radius) {
		pairs = append(pairs, fmt.Sprintf("%04d\t%04d\t%d\n", p.A, p.B, p.Distance))
	}
	return text, pairs
}

func TestSplitFilesOnSeparateWorkers(t *testing.T) {
	const n, radius = 3000, 3
	folder, codes := t.TempDir(), naive.Codes(1, n, 64, radius)
	var texts [3][]byte
	var ids []string
	for i, code := range codes {
		switch file := i * 3 / n; file {
		case 0:
			texts[file], ids = fmt.Appendf(texts[file], "%x\n", code), append(ids, fmt.Sprintf("%s:%d", filepath.Join(folder, "a.txt"), i))
		case 1:
			texts[file], ids = fmt.Appendf(texts[file], "b%d,%x\r\n", i, code), append(ids, fmt.Sprint("b", i))
		case 2:
			texts[file], ids = fmt.Appendf(texts[file], "c,%d\t%X\nbad\n", i, code), append(ids, fmt.Sprint("c,", i))
		}
	}
	for i, name := range []string{"a.txt", "b.csv", "c.tsv.gz"} {
		writeFile(t, folder, name, texts[i])
	}
	var want []string
	for _, p := range naive.Pairs(codes, radius) {
		want = append(want, fmt.Sprintf("%s\t%s\t%d\n", ids[p.A], ids[p.B], p.Distance))
	}

	s := settings{Options: plan.Options{Bits: 64, Radius: radius, MaxMemory: 30_000}, skipBad: true, pieceSize: 1000}
	files := must(hexfile.Find(t.Context(), []string{filepath.Join(folder, "*"), filepath.Join(folder, "b.csv")}))
	out := must(newOutput(t.Context(), filepath.Join(t.TempDir(), "pairs")))
	counts := stages.Counts(must(prismtest.Separate(t, pipeline(s, files, out))))
	naive.Same(t, rowsIn(out.Folder), want)

	p, share, err := preview(t.Context(), s, files, previewBytes)
	if err != nil || share != 1 || p.CutKeys == 0 || len(p.Masks) < 2 {
		t.Fatalf("the preview is %v from a share of %v, error %v; want all read, masks and a cut key", p, share, err)
	}
	if counts[stages.Codes] != n || counts[stages.BadRows] != n/3 || counts[stages.Pairs] != int64(len(want)) {
		t.Errorf("the counters are %v, want %d codes, %d bad rows and %d pairs", counts, n, n/3, len(want))
	}
	if ratio := float64(counts[stages.ShuffledBytes]) / float64(p.ShuffledBytes); ratio < 0.9 || ratio > 1.1 {
		t.Errorf("%d bytes were shuffled, and %d predicted", counts[stages.ShuffledBytes], p.ShuffledBytes)
	}
}

func TestCommand(t *testing.T) {
	const job = "pairs -runner prism -bits 16 -r 1 -o out/p[1] "
	inputs := map[string]string{
		"bare": "# two near\n00ff\n\nff00\n00fe\n", "empty": "", "bad": "a,00ff\n\nb,00fg\nc,00ff\n", "wide": "00ff00ff\n",
		"odd[1]": "id,hash\n\"a\t\\\x1b\"\"\u202e\xffé\",00ff\nb,00ff\n",
	}
	for _, c := range []struct {
		args    string
		code    int
		printed string
		rows    []string
	}{
		{job + "bare -job_name mine", 0, "codes 3, bad rows 0", []string{"0\t2\t1\n"}},
		{job + "odd[1]", 0, "pairs 1", []string{`a\t\\\x1b"\u202e\xffé` + "\tb\t0\n"}},
		{job + "empty", 0, "", nil},
		{job + "bad", 1, "coverlsh-beam: bad:3: ", nil},
		{job + "-skip-bad bad", 0, "codes 2, bad rows 1", []string{"a\tc\t0\n"}},
		{job + "-skip-bad wide", 1, "every row is bad", nil},
		{job + "-max-shuffle 10 bare", 1, "the limit on the shuffle is 10 bytes", nil},
		{job + "none*", 1, "none*: no such file", nil},
		{job + ".", 1, "not a regular file", nil},
		{job + "s3://bucket/bare", 1, "s3:// is not supported", nil},
		{job + "-o out/ bare", 2, "names a folder", nil},
		{job + "-", 2, "standard input", nil},
		{job + "-id 2 bare", 2, "no choice of -id", nil},
		{job + "-max-memory lots bare", 2, "want a size", nil},
		{job, 2, "got none", nil},
		{"pairs -bits 16 -r 1 -o out/p bare", 2, "all network interfaces", nil},
		{"pairs -r 1 -plan bare", 2, "-bits is missing", nil},
		{"pairs -bits 16 -plan bare", 2, "-r is missing", nil},
		{"pairs -bits 16 -r 1 bare", 2, "-o is missing", nil},
		{"pairs -bits 16 -r 1 -plan -- bare", 0, "3 codes of 16 bits at radius 1: no masks, 1 task; shuffles", nil},
		{"pairs -runner flink -bits 16 -r 1 -o out/p bare", 2, "Docker containers, which cannot see bare", nil},
		{"pairs -runner SparkRunner -environment_type LOOPBACK -bits 16 -r 1 -o out/p bare", 1, "warning: Spark is not supported", nil},
		{"pairs -runner flink -environment_type EXTERNAL -bits 16 -r 1 -o out/p bare", 1, "warning: without -parallelism", nil},
		{"pairs -runner universal -environment_type PROCESS -bits 16 -r 1 -o out/p bare", 1, "warning: without -worker_binary", nil},
		{"search", 2, "not a command", nil},
		{"", 2, "a command is missing", nil},
		{"pairs -h", 0, "without authentication", nil},
		{"help beam", 0, "-environment_type", nil},
	} {
		t.Run(c.args, func(t *testing.T) {
			folder := t.TempDir()
			for name, content := range inputs {
				writeFile(t, folder, name, []byte(content))
			}
			expect(t, c.code, c.printed, folder, c.args)
			naive.Same(t, rowsIn(filepath.Join(folder, "out")), c.rows)
			if c.code == 0 && strings.HasPrefix(c.args, job) {
				expect(t, 1, "p[1]-00000.tsv exists", folder, c.args)
			}
		})
	}
}

func TestTasksFollowParallelism(t *testing.T) {
	folder := t.TempDir()
	text, _ := manyCodes()
	writeFile(t, folder, "codes", text)
	const preview = "pairs -plan -bits 64 -r 3 codes "
	few := expect(t, 0, "task", folder, preview+"-tasks 2")
	many := expect(t, 0, "task", folder, preview+"-tasks 64")
	if few == many {
		t.Fatalf("-tasks does not change the plan %q", few)
	}
	expect(t, 0, many, folder, preview+"-parallelism 16")
	expect(t, 0, few, folder, preview+"-parallelism 16 -tasks 2")
}

func TestLinksToAFileAreOneInput(t *testing.T) {
	folder := t.TempDir()
	first := writeFile(t, folder, "a", []byte("00ff\n"))
	second := writeFile(t, folder, "b", []byte("00ff\n"))
	// A true copy stays an input of its own, even with the same size and time.
	must(0, os.Chtimes(second, time.Time{}, must(os.Stat(first)).ModTime()))
	if err := errors.Join(os.Link(first, filepath.Join(folder, "c")), os.Symlink(second, filepath.Join(folder, "d"))); err != nil {
		t.Skip(err)
	}
	files := must(hexfile.Find(t.Context(), []string{filepath.Join(folder, "*")}))
	if len(files) != 2 || files[0].Name != first || files[1].Name != second {
		t.Errorf("the inputs are %v, want a and b", files)
	}
}

func TestPreviewOfAPart(t *testing.T) {
	const n = 200_000
	var text []byte
	for i := range uint64(n) {
		text = fmt.Appendf(text, "%06d,%016x\n", i, i*0x9e3779b97f4a7c15)
	}
	for _, name := range []string{"plain", "zipped.gz"} {
		files := must(hexfile.Find(t.Context(), []string{writeFile(t, t.TempDir(), name, text)}))
		p, share, err := preview(t.Context(), settings{Options: plan.Options{Bits: 64, Radius: 3}}, files, 500_000)
		if err != nil || share > 0.5 || p.Codes < n*9/10 || p.Codes > n*11/10 || len(p.Masks) != 4 {
			t.Errorf("%s: %v from a share of %v, error %v; want about %d codes and 4 masks", name, p, share, err, n)
		}
	}
}
