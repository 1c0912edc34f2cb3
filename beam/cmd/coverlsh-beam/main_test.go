package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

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

func writeFile(t testing.TB, folder, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(folder, name)
	if strings.HasSuffix(name, ".gz") {
		var zipped bytes.Buffer
		w := gzip.NewWriter(&zipped)
		must(must(w.Write(content)), w.Close())
		content = zipped.Bytes()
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
func command(t *testing.T, folder, args string) (code int, printed string) {
	t.Helper()
	cmd := prismtest.Command(t, strings.Fields(args)...)
	cmd.Dir = folder
	out, _ := cmd.CombinedOutput()
	return cmd.ProcessState.ExitCode(), string(out)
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
			if code, printed := command(t, folder, c.args); code != c.code || !strings.Contains(printed, c.printed) {
				t.Fatalf("exit code %d, want %d and %q in:\n%s", code, c.code, c.printed, printed)
			}
			naive.Same(t, rowsIn(filepath.Join(folder, "out")), c.rows)
			if c.code == 0 && strings.HasPrefix(c.args, job) {
				if code, printed := command(t, folder, c.args); code != 1 || !strings.Contains(printed, "p[1]-00000.tsv exists") {
					t.Errorf("a second run ended with %d, and printed:\n%s", code, printed)
				}
			}
		})
	}
}

// Prism retries nothing, so this does what other runners do.
func TestRetriesLeaveOneCopy(t *testing.T) {
	out := must(newOutput(t.Context(), filepath.Join(t.TempDir(), "pairs")))
	attempt := func(task int64, text string) string {
		d := out.newDraft(task)
		must(must(d.name, d.write(t.Context(), []byte(text))), d.close())
		return d.name
	}
	attempt(0, "cut sh")
	drafts := []string{attempt(1, "one\n"), attempt(0, "zero\n")}
	attempt(1, "one\n")
	for range 2 {
		must(0, out.publish(t.Context(), drafts))
		naive.Same(t, rowsIn(out.Folder), []string{"zero\n", "one\n"})
		slices.Reverse(drafts)
	}
	if err := out.publish(t.Context(), append(drafts, out.newDraft(2).name)); err == nil {
		t.Error("a draft that was lost went unnoticed")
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
